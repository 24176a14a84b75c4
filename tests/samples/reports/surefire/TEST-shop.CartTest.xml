<?xml version="1.0" encoding="UTF-8"?>
<testsuite xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="https://maven.apache.org/surefire/maven-surefire-plugin/xsd/surefire-test-report-3.0.xsd" version="3.0" name="shop.CartTest" time="0.021" tests="3" errors="1" skipped="0" failures="1">
  <properties>
  </properties>
  <testcase name="totals" classname="shop.CartTest" time="0.03">
    <error message="no price" type="java.lang.IllegalStateException"><![CDATA[java.lang.IllegalStateException: no price
	at shop.CartTest.totals(CartTest.java:12)
]]></error>
    <rerunError message="no price" type="java.lang.IllegalStateException">
      <stackTrace><![CDATA[java.lang.IllegalStateException: no price
	at shop.CartTest.totals(CartTest.java:12)
]]></stackTrace>
    </rerunError>
  </testcase>
  <testcase name="adds" classname="shop.CartTest" time="0.104"/>
  <testcase name="flaky" classname="shop.CartTest" time="0.001">
    <flakyFailure message="not yet ==&gt; expected: &lt;true&gt; but was: &lt;false&gt;" type="org.opentest4j.AssertionFailedError">
      <stackTrace><![CDATA[org.opentest4j.AssertionFailedError: not yet ==> expected: <true> but was: <false>
	at shop.CartTest.flaky(CartTest.java:13)
]]></stackTrace>
    </flakyFailure>
  </testcase>
  <testcase name="removes" classname="shop.CartTest" time="0.01">
    <failure message="&amp;#27;[31mitems&amp;#27;[0m ==&gt; expected: &lt;1&gt; but was: &lt;2&gt;" type="org.opentest4j.AssertionFailedError"><![CDATA[org.opentest4j.AssertionFailedError: &amp#27;[31mitems&amp#27;[0m ==> expected: <1> but was: <2>
	at shop.CartTest.removes(CartTest.java:11)
]]></failure>
    <rerunFailure message="&amp;#27;[31mitems&amp;#27;[0m ==&gt; expected: &lt;1&gt; but was: &lt;2&gt;" type="org.opentest4j.AssertionFailedError">
      <stackTrace><![CDATA[org.opentest4j.AssertionFailedError: &amp#27;[31mitems&amp#27;[0m ==> expected: <1> but was: <2>
	at shop.CartTest.removes(CartTest.java:11)
]]></stackTrace>
    </rerunFailure>
  </testcase>
  <testcase name="ignored" classname="shop.CartTest" time="0.0">
    <skipped message="void shop.CartTest.ignored() is @Disabled"/>
  </testcase>
</testsuite>
