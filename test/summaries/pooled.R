# Prints, for each folder, what R finds for its pooled rows: a line of key and value for each number.
library(survival)
options(warn = -1)

emit <- function(..., value) writeLines(sprintf("%s\t%.17g", paste(folder, ..., sep = "/"), as.numeric(value)))
emit_interval <- function(site, measure, estimate, limits) {
  emit(site, measure, c("estimate", "lower", "upper"), value = c(estimate, limits))
}
wald <- function(estimate, variance) estimate + c(-1, 1) * qnorm(0.975) * sqrt(as.numeric(variance))

describe <- function(rows) {
  groups <- c(list(all = rows), split(rows, rows$arm))
  for (group in names(groups)) {
    for (column in c("age", "dose", "weight")) {
      x <- groups[[group]][[column]]
      known <- x[!is.na(x)]
      emit(column, "", group, c("n", "missing", "mean", "sd", "q25", "median", "q75"),
           value = c(length(known), sum(is.na(x)), mean(known), sd(known), quantile(known, 1:3 / 4)))
    }
    for (level in unique(rows$ward)) {
      has <- groups[[group]]$ward == level
      emit("ward", level, group, c("n", "share"), value = c(sum(has), mean(has)))
    }
  }
}

curves <- function(rows, every, delayed) {
  rows$time <- if (every > 0) ceiling(rows$days / every) * every else rows$days
  rows$group <- paste0("arm=", rows$arm, ", ward=", rows$ward)
  outcome <- if (delayed) Surv(start, time, died) ~ 1 else Surv(time, died) ~ 1
  for (group in unique(rows$group)) {
    fit <- survfit(outcome, rows[rows$group == group, ])
    ends <- fit$n.event + fit$n.censor > 0
    columns <- list(at_risk = "n.risk", events = "n.event", survival = "surv", lower = "lower", upper = "upper")
    for (name in names(columns)) emit(group, fit$time[ends], name, value = fit[[columns[[name]]]][ends])
    emit(group, c("median", "lower", "upper"), value = summary(fit)$table[c("median", "0.95LCL", "0.95UCL")])
  }
  if (delayed) {
    # survdiff takes no starts, so each risk set is given to it as a stratum.
    sets <- do.call(rbind, lapply(unique(rows$time[rows$died == 1]), function(at) {
      with(rows[rows$start < at & at <= rows$time, ], data.frame(at, group, died = died & time == at))
    }))
    emit("log-rank", value = survdiff(Surv(at, died) ~ group + strata(at), sets)$chisq)
  } else {
    emit("log-rank", value = survdiff(Surv(time, died) ~ group, rows)$chisq)
  }
}

delong <- function(score, positive) {
  wins <- outer(score[positive], score[!positive], function(a, b) (a > b) + (a == b) / 2)
  variance <- var(rowMeans(wins)) / nrow(wins) + var(colMeans(wins)) / ncol(wins)
  c(mean(wins), pmin(pmax(wald(mean(wins), variance), 0), 1))
}

validate <- function(rows, site, loss, delayed) {
  if (loss == "cox") {
    outcome <- if (delayed) Surv(start, days, died) ~ score + strata(site, grade) else Surv(days, died) ~ score + strata(site, grade)
    fit <- coxph(outcome, rows, control = coxph.control(eps = 1e-12, toler.chol = 1e-14, iter.max = 50))
    emit_interval(site, "calibration_slope", coef(fit), confint(fit))
    pairs <- concordance(outcome, rows, reverse = TRUE)
    emit_interval(site, "concordance", pairs$concordance, pmin(pmax(wald(pairs$concordance, pairs$var), 0), 1))
    return(invisible())
  }
  rows$y <- rows[[c(squared = "weight", logistic = "died", poisson = "visits")[[loss]]]]
  fit <- function(formula) {
    if (loss == "squared") return(lm(formula, rows))
    glm(formula, if (loss == "poisson") poisson else binomial, rows, control = glm.control(1e-14, 100))
  }
  limits <- if (loss == "squared") confint else confint.default
  slope <- fit(y ~ score)
  emit_interval(site, "calibration_slope", coef(slope)[2], limits(slope)[2, ])
  intercept <- fit(y ~ offset(score))
  emit_interval(site, "calibration_intercept", coef(intercept), limits(intercept))
  if (loss == "logistic") {
    area <- delong(rows$score, rows$y == 1)
    emit_interval(site, "auc", area[1], area[2:3])
  }
}

plans <- read.csv(commandArgs(TRUE))
for (i in seq_len(nrow(plans))) {
  plan <- plans[i, ]
  folder <- plan$number
  files <- list.files(plan$folder, "^site", full.names = TRUE)
  rows <- do.call(rbind, lapply(seq_along(files), function(k) cbind(read.csv(files[k]), site = k - 1)))
  rows$score <- scan(file.path(plan$folder, "scores"), quiet = TRUE)
  if (plan$counted) rows <- rows[rep(seq_len(nrow(rows)), rows$count), ]
  describe(rows)
  curves(rows, plan$every, plan$delayed)
  validate(rows, "all", plan$loss, plan$delayed)
  validate(rows[rows$site == 0, ], "0", plan$loss, plan$delayed)
}
