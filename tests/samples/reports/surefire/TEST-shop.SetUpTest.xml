<?xml version="1.0" encoding="UTF-8"?>
<testsuite xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="https://maven.apache.org/surefire/maven-surefire-plugin/xsd/surefire-test-report-3.0.xsd" version="3.0" name="shop.SetUpTest" time="0.001" tests="1" errors="1" skipped="0" failures="0">
  <properties>
  </properties>
  <testcase name="" classname="shop.SetUpTest" time="0.147">
    <error message="no database" type="java.lang.IllegalStateException"><![CDATA[java.lang.IllegalStateException: no database
	at shop.SetUpTest.connect(CartTest.java:18)
]]></error>
    <rerunError message="no database" type="java.lang.IllegalStateException">
      <stackTrace><![CDATA[java.lang.IllegalStateException: no database
	at shop.SetUpTest.connect(CartTest.java:18)
]]></stackTrace>
    </rerunError>
  </testcase>
</testsuite>
