FROM maven:3.9-eclipse-temurin-17 AS build
WORKDIR /source
COPY . .
RUN mvn -B -q -Dquick -Dmaven.test.skip -pl proxy-server -am package

FROM eclipse-temurin:17-jre
RUN useradd --system --uid 10001 --create-home --home-dir /var/lib/mongogate mongogate
COPY --from=build /source/proxy-server/target/mongogate.jar /opt/mongogate.jar
USER 10001
WORKDIR /var/lib/mongogate
VOLUME /var/lib/mongogate
ENV MONGOGATE_LISTEN=0.0.0.0:27018 MONGOGATE_ADMIN_LISTEN=0.0.0.0:9216 MONGOGATE_STATE_DIR=/var/lib/mongogate
EXPOSE 27018 9216
HEALTHCHECK --interval=10s --timeout=3s --start-period=20s \
  CMD ["bash", "-c", "exec 3<>/dev/tcp/127.0.0.1/9216 && printf 'GET /readyz HTTP/1.0\\r\\n\\r\\n' >&3 && grep -q '^HTTP/1.1 200' <&3"]
ENTRYPOINT ["java", "-XX:MaxHeapFreeRatio=60", "-XX:G1PeriodicGCInterval=300000", "-jar", "/opt/mongogate.jar"]
CMD ["serve"]
