version: "2"
run:
  build-tags: [system]
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, gocritic, intrange, misspell, nilerr, nolintlint, revive, unconvert, unparam, usetesting]
  settings:
    depguard:
      rules:
        mathematics-is-free-of-io:
          files:
            - "**/internal/{node,halpern,mixing,bench/theory}/*.go"
            - "**/internal/{solver,solver/method,solver/oracle,numeric/fixed,numeric/kernel,numeric/spectrum}/*.go"
            - "**/internal/{model/*,data/sample,study/agreement,regression/inference,regression/newton}/*.go"
            - "!$test"
          deny:
            - pkg: os
            - pkg: io
            - pkg: net
            - pkg: time
            - pkg: log
            - pkg: go.uber.org/zap
            - pkg: google.golang.org
            - pkg: github.com/kedge-opt/kedge/proto
        the-network-knows-no-statistics:
          files: ["**/internal/network/**", "**/internal/task/**", "!$test"]
          deny:
            - pkg: github.com/kedge-opt/kedge/internal/regression
            - pkg: github.com/kedge-opt/kedge/internal/data
            - pkg: github.com/kedge-opt/kedge/internal/job
        the-solver-knows-no-rows-and-no-network:
          files: ["**/internal/{node,halpern,mixing,solver}/**", "!$test"]
          deny:
            - pkg: github.com/kedge-opt/kedge/internal/regression
            - pkg: github.com/kedge-opt/kedge/internal/data
            - pkg: github.com/kedge-opt/kedge/internal/network
        the-regression-knows-no-network:
          files: ["**/internal/{regression,minimize,task}/**"]
          deny:
            - pkg: github.com/kedge-opt/kedge/internal/network
            - pkg: google.golang.org/grpc
            - pkg: net
            - pkg: time
    misspell:
      ignore-rules: [anderson]
  exclusions:
    presets: [std-error-handling]
    rules:
      # avo is designed to be dot-imported, so that a generator reads like assembly.
      - path: internal/numeric/kernel/gen/
        text: dot-imports
formatters:
  enable: [gofmt]
