set.seed(23)
trial <- data.frame(
  centre = sample(c("lima", "oslo"), 400, TRUE),
  arm = factor(sample(c("placebo", "low=1", "high"), 400, TRUE), c("placebo", "low=1", "high")),
  sex = sample(c("F", "M"), 400, TRUE), age = rnorm(400, 60, 10), stage = factor(sample(3, 400, TRUE), 3:1)
)
death <- ceiling(rexp(400, exp(0.04 * (trial$age - 60) - 0.5 * (trial$arm == "high")) / 100))
trial$days <- pmin(death, 80)
trial$died <- as.integer(death <= 80)
sites <- local_sites(split(trial, trial$centre))

skip_without_program <- function() {
  testthat::skip_if(inherits(try(kedge:::find_program(), silent = TRUE), "try-error"), "the kedge program is not installed")
}

expect_close <- function(got, want) testthat::expect_equal(got, want, tolerance = 1e-5)

exact_glm <- function(formula, data) glm(formula, binomial, data, control = glm.control(1e-13))

workspaces <- function() list.files(tempdir(), "^kedge-", full.names = TRUE)
