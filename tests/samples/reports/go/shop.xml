<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="7" failures="2" errors="0" time="0.307328">
	<testsuite tests="7" failures="2" skipped="1" time="0.307000" name="example.com/shop/cart" timestamp="2026-12-21T03:11:50Z">
		<properties>
			<property name="go.version" value="go1.26.8 linux/amd64"></property>
		</properties>
		<testcase classname="example.com/shop/cart" name="TestCart/full" time="0.000000">
			<failure message="Failed" type="">=== RUN   TestCart/full&#xA;    cart_test.go:10: got 2 items, want 3&#xA;--- FAIL: TestCart/full (0.00s)&#xA;</failure>
		</testcase>
		<testcase classname="example.com/shop/cart" name="TestCart" time="0.100000">
			<failure message="Failed" type="">=== RUN   TestCart&#xA;--- FAIL: TestCart (0.10s)&#xA;</failure>
		</testcase>
		<testcase classname="example.com/shop/cart" name="TestSlow" time="0.000000">
			<skipped message="=== RUN   TestSlow&#xA;    cart_test.go:19: short mode&#xA;--- SKIP: TestSlow (0.00s)&#xA;"></skipped>
		</testcase>
		<testcase classname="example.com/shop/cart" name="TestCart/empty" time="0.100000"></testcase>
		<testcase classname="example.com/shop/cart" name="TestSoak/a" time="0.200000"></testcase>
		<testcase classname="example.com/shop/cart" name="TestSoak/b" time="0.200000"></testcase>
		<testcase classname="example.com/shop/cart" name="TestSoak" time="0.000000"></testcase>
	</testsuite>
	<testsuite tests="0" failures="0" time="0.000000" name="example.com/shop/cmd" timestamp="2026-12-21T03:11:50Z">
		<properties>
			<property name="go.version" value="go1.26.8 linux/amd64"></property>
		</properties>
	</testsuite>
</testsuites>