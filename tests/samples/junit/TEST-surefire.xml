<?xml version="1.0" encoding="UTF-8"?>
<testsuite xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" name="shop.CartTest" time="1,204.5" tests="5" errors="1" skipped="1" failures="1">
  <properties><property name="java.version" value="17"/></properties>
  <testcase name="adds" classname="shop.CartTest" time="1,200.5"/>
  <testcase name="removes" classname="shop.CartTest" time="2"><failure message="expected 1" type="AssertionError">trace</failure><rerunFailure message="again"/></testcase>
  <testcase name="totals" classname="shop.CartTest" time="1.5"><error type="NullPointerException"/></testcase>
  <testcase name="flaky" classname="shop.CartTest" time="0.5"><flakyFailure message="passed on a rerun"/></testcase>
  <testcase name="ignored" classname="shop.CartTest" time="9"><skipped/></testcase>
</testsuite>
