test_that("an absent program is explained", {
  previous <- options(kedge.program = "/absent/kedge")
  on.exit(options(previous))
  expect_error(describe(sites), "go install", class = "kedge_error")
  expect_length(workspaces(), 0)
})

skip_without_program()

test_that("cells and names arrive unchanged", {
  start <- as.Date("2020-02-20") + 0:20
  rows <- data.frame(
    "...1" = rnorm(21) * 1e-30, "dose, \"mg\"; $(x)" = rnorm(21), count = c(NA, 0:19), code = c("NA", "042", "Zo\u00eb"),
    start = start, end = as.POSIXct(paste(start + 0:20, "09:00"), tz = "Asia/Tokyo"), check.names = FALSE
  )
  odd <- local_sites(rows, agents = 2)
  table <- describe(odd, drop = c("start", "end"))
  expect_identical(table$median[1:2], c(median(rows[[1]]), median(rows[[2]])))
  expect_equal(table$missing[table$column == "count"], 1)
  expect_setequal(table$level[table$column == "code"], rows$code)
  expect_setequal(kedge::survival(odd, Surv(count, count > 3) ~ code, missing = "drop")$group, rows$code)

  model <- fit(odd, I(end - start) ~ count + `dose, "mg"; $(x)`, lambda = 0, missing = "drop")
  expect_equal(coef(model), c("(Intercept)" = 1, count = 1, "`dose, \"mg\"; $(x)`" = 0), tolerance = 1e-6)
  expect_warning(predicted <- predict(model, rows[1:3, ]), "1 of 3", class = "kedge_warning")
  expect_close(unname(predicted), c(NA, 1, 2))
})

test_that("a refusal names the frame and its row, and leaves no copy", {
  trial$age[7] <- NA
  expect_error(fit(local_sites(list(oslo = trial)), days ~ age), "the data frame \"oslo\", row 7, .*missing", class = "kedge_bad_input")
  expect_error(fit(sites, days ~ age, lamda = 0), "--lambda", class = "kedge_bad_input")
  expect_length(workspaces(), 0)
})

test_that("doubts become warnings", {
  expect_warning(fit(sites, days ~ age, lambda = 0, missing_values = c(age = -9)), "\"age=-9\" matches no cell", class = "kedge_warning")
  expect_warning(fit(sites, died ~ age + sex, loss = "logistic", lambda = 0, max_rounds = 1), "not converged")
})

test_that("a long job shows progress, and an interrupt stops it", {
  skip_on_os("windows")
  modes <- NULL
  interrupt <- function(progress) {
    modes <<- format(file.mode(c(workspaces(), list.files(workspaces(), "^rows", full.names = TRUE))))
    tools::pskill(Sys.getpid(), tools::SIGINT)
    invokeRestart("muffleMessage")
  }
  endless <- function() fit(sites, died ~ age, loss = "logistic", lambda = 0, tol = 0, max_rounds = 1e9)
  expect_equal(tryCatch(withCallingHandlers(endless(), message = interrupt), interrupt = function(condition) "stopped"), "stopped")
  expect_equal(modes, c("700", "600", "600"))
  expect_length(workspaces(), 0)
  expect_length(ps::ps_children(), 0)
})
