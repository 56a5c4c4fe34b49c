# An image with only the command and a sample configuration. See docs/installing.md.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.release=$VERSION" -o /image/usr/bin/dtnd-ltp ./cmd/dtnd-ltp
RUN install -D -m 0644 packaging/node.toml /image/etc/dtnd-ltp/node.toml && mkdir /store

FROM scratch
COPY --from=build /image/ /
# A new volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /store /var/lib/dtnd-ltp
USER 65532:65532
VOLUME /var/lib/dtnd-ltp
EXPOSE 1113/udp
ENTRYPOINT ["dtnd-ltp"]
CMD ["run", "/etc/dtnd-ltp/node.toml"]
