<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="5" failures="2" errors="0" time="7.0">
  <testsuite tests="5" failures="2" time="7.0" name="example.com/shop" timestamp="2024-03-01T10:00:00Z">
    <testcase classname="example.com/shop" name="TestCart/empty" time="1.0"></testcase>
    <testcase classname="example.com/shop" name="TestCart/full" time="3.0"><failure message="Failed">cart_test.go:9</failure></testcase>
    <testcase classname="example.com/shop" name="TestCart" time="4.0"><failure message="Failed"></failure></testcase>
    <testcase classname="example.com/shop" name="TestPrice" time="3.0"></testcase>
    <testcase classname="example.com/shop" name="TestSlow" time="0.0"><skipped message="short mode"></skipped></testcase>
  </testsuite>
</testsuites>
