<?xml version="1.0" encoding="UTF-8"?>
<testsuite xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="https://maven.apache.org/surefire/maven-surefire-plugin/xsd/surefire-test-report-3.0.xsd" version="3.0" name="shop.TearDownTest" time="0.012" tests="2" errors="1" skipped="0" failures="0">
  <properties>
  </properties>
  <testcase name="writes" classname="shop.TearDownTest" time="0.005"/>
  <testcase name="writes" classname="shop.TearDownTest" time="0.001"/>
  <testcase name="" classname="shop.TearDownTest" time="0.025">
    <error message="still open" type="java.lang.IllegalStateException"><![CDATA[java.lang.IllegalStateException: still open
	at shop.TearDownTest.disconnect(CartTest.java:23)
]]></error>
    <rerunError message="still open" type="java.lang.IllegalStateException">
      <stackTrace><![CDATA[java.lang.IllegalStateException: still open
	at shop.TearDownTest.disconnect(CartTest.java:23)
]]></stackTrace>
    </rerunError>
  </testcase>
</testsuite>
