# From the root of the checkout: docker build -f deploy/Dockerfile -t gnmi2snmp .

FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
ARG VERSION
RUN CGO_ENABLED=0 GOARCH=$TARGETARCH go build -trimpath -ldflags "-s -w -X main.release=$VERSION" \
        -o /out/gnmi2snmp ./cmd/gnmi2snmp \
    && mkdir /out/state

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/gnmi2snmp /usr/bin/gnmi2snmp
# A new volume takes the owner of the directory that it covers.
COPY --from=build --chown=65532:65532 /out/state /var/lib/gnmi2snmp
USER 65532:65532
VOLUME /var/lib/gnmi2snmp
EXPOSE 161/udp 9161/tcp
ENTRYPOINT ["/usr/bin/gnmi2snmp"]
CMD ["run", "--config", "/etc/gnmi2snmp/gnmi2snmp.yaml"]
