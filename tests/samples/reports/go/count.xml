<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="4" failures="1" errors="0" time="0.107545">
	<testsuite tests="4" failures="1" time="0.108000" name="example.com/shop/price" timestamp="2026-12-21T03:11:51Z">
		<properties>
			<property name="go.version" value="go1.26.8 linux/amd64"></property>
		</properties>
		<testcase classname="example.com/shop/price" name="TestFlaky" time="0.000000">
			<failure message="Failed" type="">=== RUN   TestFlaky&#xA;    price_test.go:15: not yet&#xA;--- FAIL: TestFlaky (0.00s)&#xA;</failure>
		</testcase>
		<testcase classname="example.com/shop/price" name="TestRounds" time="0.050000"></testcase>
		<testcase classname="example.com/shop/price" name="TestRounds" time="0.050000"></testcase>
		<testcase classname="example.com/shop/price" name="TestFlaky" time="0.000000"></testcase>
	</testsuite>
</testsuites>