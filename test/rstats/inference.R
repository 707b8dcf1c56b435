# Describes the model of each problem of a list, and writes a line a figure as CSV.
suppressMessages({
  library(survival)
  library(sandwich)
  library(metafor)
})

families <- list(squared = gaussian(), logistic = binomial(), poisson = poisson())
risk_times <- c(3, 7.5)

figure <- function(name, value) data.frame(name = name, value = as.vector(value))

fit_rows <- function(problem, rows) {
  if (problem$loss != "cox") {
    formula <- y ~ x1 + x2 + x3 + arm + offset(shift)
    if (problem$site_intercepts && length(unique(rows$site)) > 1) formula <- update(formula, ~ . + factor(site))
    return(suppressWarnings(glm(formula, families[[problem$loss]], rows, weights = weight, control = list(epsilon = 1e-14, maxit = 100))))
  }
  coxph(Surv(entry, y, event) ~ x1 + x2 + x3 + arm + offset(shift) + strata(group), rows, weights = weight, cluster = cluster,
    ties = problem$ties, model = TRUE, x = TRUE, control = coxph.control(eps = 1e-11, iter.max = 100))
}

covariance_of <- function(problem, fit, rows) {
  robust <- problem$errors == "robust"
  if (problem$loss == "cox") {
    return(structure(if (robust) fit$var else fit$naive.var, dimnames = list(names(coef(fit)), names(coef(fit)))))
  }
  if (robust) vcovCL(fit, cluster = rows$cluster, type = "HC0", cadjust = FALSE) else vcov(fit)
}

baseline_of <- function(rows, risk) {
  times <- unique(rows$y[rows$event == 1])
  steps <- sapply(times, function(t) sum(rows$weight[rows$y == t & rows$event == 1]) / sum(risk[rows$entry < t & rows$y >= t]))
  sapply(risk_times, function(t) sum(steps[times <= t]))
}

cox_figures <- function(problem, fit, rows) {
  checks <- cox.zph(fit, transform = "identity")$table
  risk <- rows$weight * exp(drop(fit$x %*% coef(fit)) + rows$shift)
  first <- rows$site == 0
  rbind(
    figure(paste("hazards", c("x1", "x2", "x3", "arm", "(global)")), checks[, "chisq"]),
    figure("hazards p", checks["arm", "p"]),
    if (all(rows$stratum == 0)) {
      rbind(figure(paste("pooled", risk_times), baseline_of(rows, risk)),
        figure(paste("site", risk_times), baseline_of(rows[first, ], risk[first])))
    }
  )
}

# The sites of a few rows cannot estimate x1.
heterogeneity_of <- function(problem, rows) {
  own <- sapply(split(rows, rows$site)[c("0", "2", "3", "4")], function(site) {
    fit <- fit_rows(problem, site)
    c(coef(fit)["x1"], covariance_of(problem, fit, site)["x1", "x1"])
  })
  meta <- rma(own[1, ], own[2, ], method = "DL")
  figure(c("estimate", "std_error", "tau2", "i2", "q", "q p", "own estimate", "own error"),
    c(meta$beta, meta$se, meta$tau2, meta$I2 / 100, meta$QE, meta$QEp, own[1, 1], sqrt(own[2, 1])))
}

figures_of <- function(problem) {
  rows <- read.csv(problem$file, colClasses = "numeric")
  rows <- rows[rep(seq_len(nrow(rows)), rows$count), ]
  rows$shift <- rows$offset + log(rows$exposure)
  rows$arm <- factor(rows$arm)
  rows$group <- paste(rows$site, rows$stratum)
  rows$cluster <- if (problem$clustered) paste(rows$site, rows$cluster) else seq_len(nrow(rows))
  fit <- fit_rows(problem, rows)
  covariance <- covariance_of(problem, fit, rows)
  arm <- coef(fit)[c("arm2", "arm3")]
  rbind(
    figure(c("log_likelihood", "aic"), c(logLik(fit), AIC(fit))),
    figure(c("x1", "x1 x1", "x2 arm=3"), c(coef(fit)["x1"], covariance["x1", "x1"], covariance["x2", "arm3"])),
    figure("test arm", arm %*% solve(covariance[names(arm), names(arm)], arm)),
    if (problem$loss != "cox" && !problem$site_intercepts) figure("(intercept) x2", covariance["(Intercept)", "x2"]),
    if (problem$loss %in% c("cox", "logistic")) figure("events", sum(rows[[if (problem$loss == "cox") "event" else "y"]])),
    if (problem$loss == "cox") cox_figures(problem, fit, rows),
    heterogeneity_of(problem, rows)
  )
}

problems <- read.csv(commandArgs(trailingOnly = TRUE))
answers <- lapply(seq_len(nrow(problems)), function(k) cbind(problem = k - 1, figures_of(problems[k, ])))
write.table(do.call(rbind, answers), sep = ",", row.names = FALSE, col.names = FALSE)
