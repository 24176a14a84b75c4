<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="7" failures="2" skipped="1">
	<testsuite name="example.com/shop/cmd" tests="0" failures="0" errors="0" id="0" time="0.000" timestamp="2026-12-21T03:11:54Z"></testsuite>
	<testsuite name="example.com/shop/cart" tests="7" failures="2" errors="0" id="1" skipped="1" time="0.307" timestamp="2026-12-21T03:11:54Z">
		<testcase name="TestCart" classname="example.com/shop/cart" time="0.100">
			<failure message="Failed"></failure>
		</testcase>
		<testcase name="TestCart/empty" classname="example.com/shop/cart" time="0.100"></testcase>
		<testcase name="TestCart/full" classname="example.com/shop/cart" time="0.000">
			<failure message="Failed"><![CDATA[    cart_test.go:10: got 2 items, want 3]]></failure>
		</testcase>
		<testcase name="TestSoak" classname="example.com/shop/cart" time="0.000"></testcase>
		<testcase name="TestSoak/a" classname="example.com/shop/cart" time="0.200"></testcase>
		<testcase name="TestSoak/b" classname="example.com/shop/cart" time="0.200"></testcase>
		<testcase name="TestSlow" classname="example.com/shop/cart" time="0.000">
			<skipped message="Skipped"><![CDATA[    cart_test.go:19: short mode]]></skipped>
		</testcase>
	</testsuite>
</testsuites>
