<configuration>
  <!-- Standard error, since standard output may carry the access log. -->
  <appender name="stderr" class="ch.qos.logback.core.ConsoleAppender">
    <target>System.err</target>
    <encoder>
      <pattern>%d{yyyy-MM-dd'T'HH:mm:ss.SSSXXX} %-5level %msg%n</pattern>
      <charset>UTF-8</charset>
    </encoder>
  </appender>
  <!-- These log whole commands, and stack traces for what the gate reports in a sentence. -->
  <logger name="org.mongodb" level="OFF"/>
  <logger name="de.bwaldvogel" level="OFF"/>
  <logger name="dev.mongogate" level="INFO"/>
  <root level="WARN">
    <appender-ref ref="stderr"/>
  </root>
</configuration>
