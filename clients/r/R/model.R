# A fitted model, with the methods of R's own.

new_model <- function(outcome, names, formula, call) {
  details <- outcome$details
  own <- feature_names(details, names)
  features <- unlist(details$features)
  coefficients <- stats::setNames(as.double(unlist(details$coefficients)), own$features)
  coefficients[unlist(details$standard_errors$unidentified) + 1] <- NA
  coefficients <- coefficients[!features %in% unlist(details$references)]
  rename <- function(terms, from, to) ifelse(terms %in% from, to[match(terms, from)], terms)
  tests_of <- function(tests) {
    table <- frame_of(tests)
    if (!is.null(table)) {
      table$term <- unname(rename(table$term, names(own$terms), own$terms))
    }
    table
  }
  covariance <- NULL
  if (!is.null(details$covariance)) {
    terms <- rename(unlist(details$covariance$terms), c("(intercept)", features), c("(Intercept)", own$features))
    covariance <- matrix(unlist(details$covariance$values), length(terms), dimnames = list(terms, terms))
  }
  errors <- details$standard_errors
  structure(list(
    coefficients = c(intercepts_of(details), coefficients), covariance = covariance,
    std_errors = c(
      "(Intercept)" = errors$intercept, stats::setNames(as.double(errors$values), own$features[unlist(errors$features) + 1])
    ),
    df = if (is.null(errors$degrees_of_freedom)) Inf else errors$degrees_of_freedom,
    tests = tests_of(details[["tests"]]), hazard_checks = tests_of(details$hazard_checks),
    heterogeneity = details$heterogeneity, loss = details$loss, lambda = details$lambda, converged = details$converged,
    sites = frame_of(details$sites), formula = formula, call = call, details = details, document = outcome$document
  ), class = "kedge_model")
}

intercepts_of <- function(details) {
  if (length(details$site_intercepts) > 0) {
    own <- frame_of(details$site_intercepts)
    return(stats::setNames(if (is.null(own$intercept)) rep(NA_real_, nrow(own)) else own$intercept, paste("(Intercept)", own$site)))
  }
  if (details$loss != "cox" && (details[["intercept"]] != 0 || !is.null(details$standard_errors$intercept))) {
    c("(Intercept)" = details[["intercept"]])
  }
}

save_model <- function(model, path) {
  writeLines(model$document, path, useBytes = TRUE)
  invisible(path)
}

coef.kedge_model <- function(object, ...) object$coefficients

formula.kedge_model <- function(x, ...) x$formula

needs <- function(value, what, remedy) {
  if (length(value) == 0) {
    fail("kedge_bad_input", paste0("the model has no ", what, "; fit it ", remedy))
  }
  value
}

with_errors <- "with standard_errors = \"model\" or \"robust\", and lambda = 0 or refit = TRUE"

vcov.kedge_model <- function(object, ...) {
  known <- needs(object$covariance, "covariance", paste(with_errors, "on at most 500 features"))
  terms <- names(coef(object))
  places <- match(terms, rownames(known))
  structure(known[places, places, drop = FALSE], dimnames = list(terms, terms))
}

# Returns a row for each coefficient, with NA where it has no standard error.
wald_table <- function(model, level = 0.95) {
  estimate <- coef(model)
  error <- unname(model$std_errors[match(names(estimate), names(model$std_errors))])
  half <- stats::qt((1 + level) / 2, model$df) * error
  data.frame(
    term = names(estimate), estimate = estimate, std.error = error, statistic = estimate / error,
    p.value = 2 * stats::pt(-abs(estimate / error), model$df), conf.low = estimate - half, conf.high = estimate + half,
    row.names = NULL
  )
}

confint.kedge_model <- function(object, parm, level = 0.95, ...) {
  needs(object$std_errors, "standard errors", with_errors)
  table <- wald_table(object, level)
  ends <- paste(format(50 * c(1 - level, 1 + level), trim = TRUE, scientific = FALSE, digits = 3), "%")
  intervals <- matrix(c(table$conf.low, table$conf.high), ncol = 2, dimnames = list(table$term, ends))
  if (missing(parm)) intervals else intervals[parm, , drop = FALSE]
}

# For a Cox model it counts the events, as for coxph.
nobs.kedge_model <- function(object, ...) {
  if (object$loss == "cox") object$details$events else sum(object$sites$rows)
}

logLik.kedge_model <- function(object, ...) {
  value <- needs(object$details$log_likelihood, "log-likelihood", "with lambda = 0, and a loss other than huber")
  structure(value, df = round(object$details$aic / 2 + value), nobs = nobs(object), class = "logLik")
}

anova.kedge_model <- function(object, ...) {
  others <- Filter(function(other) inherits(other, "kedge_model"), list(...))
  if (length(others) > 0) {
    return(likelihood_ratios(c(list(object), others)))
  }
  tests <- needs(object$tests, "tests", with_errors)
  table <- data.frame(Df = tests$df, Chisq = tests$statistic, "Pr(>Chisq)" = tests$p_value, check.names = FALSE)
  structure(table, row.names = tests$term, heading = "Wald tests of each term, given all others\n", class = c("anova", "data.frame"))
}

likelihood_ratios <- function(models) {
  basis <- lapply(models, function(model) list(model$loss, model$details$target, model$sites[c("id", "rows")]))
  if (length(unique(basis)) > 1) {
    fail("kedge_bad_input", "the models were not fitted to the same response and rows; give them the same where and missing cells")
  }
  likelihoods <- lapply(models, logLik)
  value <- vapply(likelihoods, as.numeric, 0)
  df <- c(NA, diff(vapply(likelihoods, attr, 0, "df")))
  statistic <- c(NA, 2 * diff(value)) * sign(df)
  p <- ifelse(df == 0, NA, stats::pchisq(statistic, abs(df), lower.tail = FALSE))
  formulas <- vapply(models, function(model) deparse1(formula(model)), "")
  structure(
    data.frame(logLik = value, Df = df, Chisq = statistic, "Pr(>Chisq)" = p, check.names = FALSE),
    heading = c("Likelihood ratio tests\n", paste0("Model ", seq_along(models), ": ", formulas)),
    class = c("anova", "data.frame")
  )
}

predict.kedge_model <- function(object, newdata, type = c("link", "response", "lp", "risk"), ...) {
  if (missing(newdata)) {
    fail("kedge_bad_input", "the fitted rows stay at their sites; give newdata")
  }
  flags <- flags_of(...)
  flags$linear <- match.arg(type) %in% c("link", "lp") && is.null(flags[["risk_at"]])
  # A last column that is never empty keeps a row of gaps from being passed over.
  rows <- if (is.data.frame(newdata)) list2DF(c(as.list(newdata), list("(row)" = numeric(nrow(newdata))))) else newdata
  outcome <- with_workspace(function(workspace) {
    files <- c(save_model(object, file.path(workspace$directory, "model.json")), file_of(rows, "newdata", workspace))
    run_program(c("predict", arguments_of(flags), "--", files), workspace)
  })
  check_outcome(outcome)
  warn_of(outcome$warnings)
  values <- utils::read.csv(text = outcome$output, colClasses = "character", blank.lines.skip = FALSE)[[1]]
  stats::setNames(as.double(values), if (is.data.frame(newdata)) row.names(newdata))
}

# The names are broom's.
tidy.kedge_model <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) { # nolint: object_name_linter.
  table <- wald_table(x, conf.level)
  if (exponentiate) {
    scaled <- c("estimate", "conf.low", "conf.high")
    table[scaled] <- exp(table[scaled])
  }
  if (conf.int) table else table[!startsWith(names(table), "conf.")]
}

glance.kedge_model <- function(x, ...) { # nolint: object_name_linter.
  likelihood <- if (!is.null(x$details$log_likelihood)) logLik(x)
  given <- function(value) if (is.null(likelihood)) NA_real_ else as.numeric(value)
  data.frame(
    nobs = sum(x$sites$rows), nevent = if (is.null(x$details$events)) NA else x$details$events, sites = nrow(x$sites),
    lambda = x$lambda, logLik = given(likelihood), AIC = given(x$details$aic), BIC = given(stats::BIC(likelihood)),
    converged = x$converged
  )
}
