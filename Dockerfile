# Any image with Go on its PATH will do as the base.
ARG BASE_IMAGE=golang:1.26

FROM ${BASE_IMAGE} AS build
ENV CGO_ENABLED=0
WORKDIR /src
COPY . .
RUN ["go", "build", "-trimpath", "-ldflags=-s -w", "-o", "/image/", "./cmd/kedge", "./internal/deploy/handover"]

FROM scratch
COPY --from=build /image/ /
USER 65532:65532
ENTRYPOINT ["/kedge"]
