# Prints and draws results.

ratio_names <- c(logistic = "odds ratio", poisson = "rate ratio", cox = "hazard ratio")

print_call <- function(model) {
  cat("\nCall:\n", paste(deparse(model$call), collapse = "\n"), "\n\nCoefficients:\n", sep = "")
}

print_basis <- function(model, digits) {
  details <- model$details
  labels <- unlist(details$input$labels)
  cat("\n", model$loss, " loss on ", sum(model$sites$rows), " rows at ", nrow(model$sites), " sites",
      if (model$loss == "cox") ", stratified by site", "; lambda = ", format(model$lambda, digits = digits), "\n", sep = "")
  if (!is.null(details$events)) {
    cat(details$events, " events (", labels[[2]], ", against ", labels[[1]], ")\n", sep = "")
  }
  if (sum(model$sites$dropped_rows) > 0) {
    cat(sum(model$sites$dropped_rows), "rows left out for a missing cell\n")
  }
  if (!is.null(details$aic)) {
    cat("AIC: ", format(details$aic, digits = digits + 1), "\n", sep = "")
  }
  if (!model$converged) {
    cat("The fit did not converge.\n")
  }
}

print.kedge_model <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_call(x)
  print(coef(x), digits = digits)
  print_basis(x, digits)
  invisible(x)
}

summary.kedge_model <- function(object, ...) {
  table <- wald_table(object)
  letter <- if (is.finite(object$df)) "t" else "z"
  coefficients <- as.matrix(table[c("estimate", "std.error", "statistic", "p.value")])
  dimnames(coefficients) <- list(table$term, c("Estimate", "Std. Error", paste(letter, "value"), sprintf("Pr(>|%s|)", letter)))
  structure(list(coefficients = coefficients, model = object), class = "summary.kedge_model")
}

print.summary.kedge_model <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_call(x$model)
  if (length(x$model$std_errors) > 0) {
    stats::printCoefmat(x$coefficients, digits = digits, ...)
  } else {
    print(x$coefficients[, "Estimate", drop = FALSE], digits = digits)
  }
  print_basis(x$model, digits)
  if (!is.null(x$model$hazard_checks)) {
    cat("\nTests of proportional hazards:\n")
    print(x$model$hazard_checks, digits = digits, row.names = FALSE)
  }
  invisible(x)
}

# Draws a plot with these arguments, of which those in the dots win.
open_plot <- function(defaults, ...) {
  do.call(graphics::plot, utils::modifyList(defaults, list(...)))
}

plot.kedge_model <- function(x, ...) {
  most_terms <- 40
  table <- wald_table(x)
  table <- utils::head(table[!startsWith(table$term, "(Intercept)") & !table$estimate %in% c(0, NA), ], most_terms)
  ratio <- x$loss %in% names(ratio_names)
  shown <- if (ratio) exp else identity
  places <- rev(seq_len(nrow(table)))
  margins <- graphics::par("mai")
  margins[[2]] <- min(max(graphics::strwidth(c("", table$term), "inches")) + 0.4, graphics::par("fin")[[1]] / 2)
  previous <- graphics::par(mai = margins)
  on.exit(graphics::par(previous))
  open_plot(list(
    x = shown(table$estimate), y = places, pch = 15, yaxt = "n", ylab = "", ylim = c(0.5, nrow(table) + 0.5),
    xlim = shown(range(0, table$estimate, table$conf.low, table$conf.high, finite = TRUE)),
    log = if (ratio) "x" else "", xlab = if (ratio) ratio_names[[x$loss]] else "estimate"
  ), ...)
  graphics::abline(v = shown(0), col = "grey")
  graphics::segments(shown(table$conf.low), places, shown(table$conf.high), places)
  graphics::axis(2, places, table$term, las = 1, tick = FALSE)
  invisible(x)
}

print.kedge_curves <- function(x, ...) {
  # Rows or columns that were picked from the curves are a table like any other.
  if (!identical(dim(x), attr(x, "whole"))) {
    return(NextMethod())
  }
  print(attr(x, "groups"), row.names = FALSE)
  test <- attr(x, "log_rank")
  if (!is.null(test)) {
    cat(sprintf("\nLog-rank test: %.3g on %d df, p = %.2g\n", test$statistic, test$df, test$p_value))
  }
  invisible(x)
}

plot.kedge_curves <- function(x, ...) {
  open_plot(list(x = c(0, max(x$time)), y = 0:1, type = "n", xlab = "time", ylab = "survival"), ...)
  groups <- unique(x$group)
  for (k in seq_along(groups)) {
    steps <- x[x$group == groups[[k]], ]
    for (curve in c("survival", "lower", "upper")) {
      graphics::lines(c(0, steps$time), c(1, steps[[curve]]), type = "s", col = k, lty = if (curve == "survival") 1 else 3)
    }
  }
  graphics::legend("bottomleft", groups, col = seq_along(groups), lty = 1, bty = "n")
  invisible(x)
}

plot.kedge_validation <- function(x, ...) {
  points <- attr(x, "calibration")
  if (is.null(points)) {
    fail("kedge_bad_input", "this validation has no calibration plot")
  }
  points <- points[points$site == "all", ]
  limits <- range(points[c("predicted", "observed", "lower", "upper")], finite = TRUE)
  open_plot(list(
    x = points$predicted, y = points$observed, pch = 16, xlim = limits, ylim = limits, xlab = "predicted", ylab = "observed"
  ), ...)
  graphics::abline(0, 1, col = "grey")
  graphics::segments(points$predicted, points$lower, points$predicted, points$upper)
  invisible(x)
}
