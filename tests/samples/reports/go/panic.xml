<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="2" failures="1" errors="0" time="0.013127">
	<testsuite tests="2" failures="1" time="0.013000" name="example.com/shop/crash" timestamp="2026-12-21T03:11:52Z">
		<properties>
			<property name="go.version" value="go1.26.8 linux/amd64"></property>
		</properties>
		<testcase classname="example.com/shop/crash" name="TestPanics" time="0.000000">
			<failure message="Failed" type="">=== RUN   TestPanics&#xA;--- FAIL: TestPanics (0.00s)&#xA;panic: out of stock [recovered, repanicked]&#xA;&#xA;goroutine 19 [running]:&#xA;testing.tRunner.func1.2({0x550fc0, 0x5945a0})&#xA;&#x9;testing/testing.go:1974 +0x232&#xA;testing.tRunner.func1()&#xA;&#x9;testing/testing.go:1977 +0x349&#xA;panic({0x550fc0?, 0x5945a0?})&#xA;&#x9;runtime/panic.go:860 +0x13a&#xA;example.com/shop/crash.TestPanics(0x218741bd6488?)&#xA;&#x9;example.com/shop/crash/crash_test.go:6 +0x25&#xA;testing.tRunner(0x218741bd6488, 0x592e60)&#xA;&#x9;testing/testing.go:2036 +0xea&#xA;created by testing.(*T).Run in goroutine 1&#xA;&#x9;testing/testing.go:2101 +0x4c5&#xA;</failure>
		</testcase>
		<testcase classname="example.com/shop/crash" name="TestFirst" time="0.000000"></testcase>
	</testsuite>
</testsuites>