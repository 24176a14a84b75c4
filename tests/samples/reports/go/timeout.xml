<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="2" failures="2" errors="0" time="1.014073">
	<testsuite tests="2" failures="1" time="1.014000" name="example.com/shop/hang" timestamp="2026-12-21T03:11:52Z">
		<properties>
			<property name="go.version" value="go1.26.8 linux/amd64"></property>
		</properties>
		<testcase classname="" name="TestMain" time="0.000000">
			<failure message="Failed" type="">panic: test timed out after 1s&#xA;&#x9;running tests:&#xA;&#x9;&#x9;TestHangs (1s)&#xA;&#xA;goroutine 5 [running]:&#xA;testing.(*M).startAlarm.func1()&#xA;&#x9;testing/testing.go:2802 +0x354&#xA;created by time.goFunc&#xA;&#x9;time/sleep.go:215 +0x2d&#xA;&#xA;goroutine 1 [chan receive]:&#xA;testing.(*T).Run(0x24aa120d6008, {0x585b20?, 0x0?}, 0x592e40)&#xA;&#x9;testing/testing.go:2109 +0x4e5&#xA;testing.runTests.func1(0x24aa120d6008)&#xA;&#x9;testing/testing.go:2585 +0x3e&#xA;testing.tRunner(0x24aa120d6008, 0x24aa1208ac58)&#xA;&#x9;testing/testing.go:2036 +0xea&#xA;testing.runTests({0x587baf, 0x10}, {0x589540, 0x15}, 0x24aa12090108, {0x6ca840, 0x2, 0x2}, {0xc2c2441e69fabcde, 0x3ba19558, ...})&#xA;&#x9;testing/testing.go:2583 +0x505&#xA;testing.(*M).Run(0x24aa1208e1e0)&#xA;&#x9;testing/testing.go:2443 +0x6ac&#xA;main.main()&#xA;&#x9;_testmain.go:48 +0x9b&#xA;&#xA;goroutine 19 [sleep]:&#xA;time.Sleep(0x34630b8a000)&#xA;&#x9;runtime/time.go:363 +0x165&#xA;example.com/shop/hang.TestHangs(0x24aa120d6488?)&#xA;&#x9;example.com/shop/hang/hang_test.go:9 +0x1d&#xA;testing.tRunner(0x24aa120d6488, 0x592e40)&#xA;&#x9;testing/testing.go:2036 +0xea&#xA;created by testing.(*T).Run in goroutine 1&#xA;&#x9;testing/testing.go:2101 +0x4c5&#xA;FAIL&#x9;example.com/shop/hang&#x9;1.013s&#xA;</failure>
		</testcase>
		<testcase classname="example.com/shop/hang" name="TestHangs" time="-0.000000">
			<failure message="Failed" type="">=== RUN   TestHangs&#xA;</failure>
		</testcase>
		<testcase classname="example.com/shop/hang" name="TestFirst" time="0.000000"></testcase>
	</testsuite>
</testsuites>