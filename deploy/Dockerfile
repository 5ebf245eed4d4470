# From the repository's root: docker build -f deploy/Dockerfile -t bartsel:0.3.0 .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN deploy/image/assemble.sh /image

FROM scratch
COPY --from=build /image /
USER 65532:65532
WORKDIR /state
ENTRYPOINT ["/bartsel"]
