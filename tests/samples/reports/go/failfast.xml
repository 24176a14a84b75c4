<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="3" failures="1" errors="0" time="0.004583">
	<testsuite tests="3" failures="1" time="0.005000" name="example.com/shop/hunt" timestamp="2026-12-21T03:16:11Z">
		<properties>
			<property name="go.version" value="go1.26.8 linux/amd64"></property>
		</properties>
		<testcase classname="example.com/shop/hunt" name="TestFlaky" time="0.000000">
			<failure message="Failed" type="">=== RUN   TestFlaky&#xA;    hunt_test.go:7: now&#xA;--- FAIL: TestFlaky (0.00s)&#xA;</failure>
		</testcase>
		<testcase classname="example.com/shop/hunt" name="TestFlaky" time="0.000000"></testcase>
		<testcase classname="example.com/shop/hunt" name="TestOther" time="0.000000"></testcase>
	</testsuite>
</testsuites>