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
            - "**/internal/{model/*,data/sample,study/agreement,regression/inference,regression/problem/masked}/*.go"
            - "**/internal/regression/{path,screen,newton}/*.go"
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
            - pkg: github.com/kedge-opt/kedge/internal/model
            - pkg: github.com/kedge-opt/kedge/internal/study
        the-solver-knows-no-rows-and-no-network:
          files: ["**/internal/{node,halpern,mixing,solver}/**", "!$test"]
          deny:
            - pkg: github.com/kedge-opt/kedge/internal/regression
            - pkg: github.com/kedge-opt/kedge/internal/data
            - pkg: github.com/kedge-opt/kedge/internal/network
            - pkg: github.com/kedge-opt/kedge/internal/model
            - pkg: github.com/kedge-opt/kedge/internal/study
        the-regression-knows-no-network:
          files: ["**/internal/{regression,model,study,minimize,task}/**", "!**/internal/model/expression/*_test.go"]
          deny:
            - pkg: github.com/kedge-opt/kedge/internal/network
            - pkg: google.golang.org/grpc
            - pkg: net
            - pkg: time
        a-study-knows-no-loss:
          files: ["**/internal/{study,data/table,data/sample,data/frame,data/dataset}/**", "!$test"]
          deny:
            - pkg: github.com/kedge-opt/kedge/internal/regression
            - pkg: github.com/kedge-opt/kedge/internal/model/loss
            - pkg: github.com/kedge-opt/kedge/internal/model/objective
            - pkg: github.com/kedge-opt/kedge/internal/model/local
        a-model-knows-no-sites:
          files: ["**/internal/model/**", "!$test"]
          deny:
            - pkg: github.com/kedge-opt/kedge/internal/regression
            - pkg: github.com/kedge-opt/kedge/internal/study
            - pkg: github.com/kedge-opt/kedge/internal/task
            - pkg: github.com/kedge-opt/kedge/internal/job
        the-driver-and-the-report-know-no-fitter:
          files: ["**/internal/regression/{path,problem,report}/**"]
          deny:
            - pkg: github.com/kedge-opt/kedge/internal/regression/iterate
            - pkg: github.com/kedge-opt/kedge/internal/regression/screen
            - pkg: github.com/kedge-opt/kedge/internal/regression/newton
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
