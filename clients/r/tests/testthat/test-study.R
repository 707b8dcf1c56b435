skip_without_program()

test_that("a logistic model is that of glm, under R's names", {
  formula <- died ~ arm * sex + splines::ns(age, 2) + stage + I(age > 70)
  model <- fit(sites, formula, loss = "logistic", lambda = 0, standard_errors = "model", where = ~ age >= 45)
  want <- exact_glm(formula, trial[trial$age >= 45, ])
  expect_close(coef(model), coef(want))
  expect_close(vcov(model), vcov(want))
  expect_close(coef(summary(model)), coef(summary(want)))
  expect_close(confint(model, 2:3, level = 0.9), confint.default(want, 2:3, level = 0.9))
  expect_close(c(logLik(model), AIC(model), BIC(model), nobs(model)), c(logLik(want), AIC(want), BIC(want), nobs(want)))
  expect_close(predict(model, trial), predict(want, trial))
  expect_close(predict(model, trial, type = "response"), predict(want, trial, type = "response"))
  expect_equal(rownames(anova(model)), attr(terms(want), "term.labels"))
  expect_output(print(summary(model)), "armlow=1:sexM")

  small <- fit(sites, died ~ arm, loss = "logistic", lambda = 0, where = "age >= 45")
  expect_close(anova(small, model)$Chisq, anova(exact_glm(died ~ arm, want$data), want)$Deviance)
  expect_error(vcov(small), "standard_errors")

  expect_close(broom::tidy(model, exponentiate = TRUE)$estimate, unname(exp(coef(want))))
  expect_close(broom::glance(model)$BIC, BIC(want))
})

test_that("a dot, a factor as the response and lm's intervals work as in R", {
  rows <- data.frame(outcome = factor(trial$died, 1:0, c("worse", "better")), trial[c("arm", "age")])
  model <- fit(local_sites(rows, agents = 2), outcome ~ ., loss = "logistic", lambda = 0)
  expect_close(coef(model), coef(exact_glm(outcome ~ ., rows)))
  formula <- days ~ relevel(arm, "high"):age + factor(died)
  expect_close(confint(fit(sites, formula, lambda = 0, standard_errors = "model")), confint(lm(formula, trial)))
})

test_that("flags name a factor as the formula does", {
  model <- fit(sites, days ~ arm + stage, lambda = 0, reference = c(stage = "2"), heterogeneity = "arm=high")
  trial$stage <- factor(trial$stage, c(2, 1, 3))
  expect_close(coef(model), coef(lm(days ~ arm + stage, trial)))
  expect_equal(model$heterogeneity$sites, 2)
  expect_equal(unname(coef(fit(sites, days ~ arm + age, lambda = 1e3, unpenalized = "arm")) == 0), c(FALSE, FALSE, FALSE, TRUE))
})

test_that("a survival study agrees with the survival package", {
  library(survival)
  model <- fit(sites, Surv(days, died) ~ arm + age, lambda = 0, standard_errors = "model", risk_at = c(30, 60))
  want <- coxph(Surv(days, died) ~ arm + age + strata(centre), trial)
  expect_close(coef(model), coef(want))
  expect_close(vcov(model), vcov(want))
  expect_close(c(AIC(model), nobs(model)), c(AIC(want), nobs(want)))
  expect_true(all(predict(model, trial, risk_at = 30) < predict(model, trial, risk_at = 60)))

  table <- describe(sites, by = "arm", features = c("age", "stage"))
  expect_equal(table$median[table$column == "age"], c(median(trial$age), unname(tapply(trial$age, trial$arm, median))))
  expect_equal(unique(table$level[table$column == "stage"]), levels(trial$stage))

  curves <- kedge::survival(sites, Surv(days, died) ~ arm)
  expect_equal(unique(curves$group), levels(trial$arm))
  expect_close(attr(curves, "log_rank")$statistic, survdiff(Surv(days, died) ~ arm, trial)$chisq)
  expect_output(print(curves), "Log-rank")
  checked <- validate(sites, model)
  expect_close(checked$estimate[checked$site == "all" & checked$measure == "concordance"], concordance(want)$concordance)

  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(model), model)
  expect_identical(plot(curves, xlab = "days"), curves)
})

test_that("a study runs through a hub", {
  skip_if(Sys.getenv("STUDY_HUB") == "", "test/clients starts a hub")
  study <- Sys.getenv("STUDY_DIR")
  pooled <- do.call(rbind, lapply(list.files(study, "csv$", full.names = TRUE), read.csv))
  hub <- connect(Sys.getenv("STUDY_HUB"), tls = file.path(study, "certs", "analyst-ada"))
  model <- fit(hub, y ~ x1 * x2, loss = "logistic", lambda = 0, standard_errors = "model")
  expect_close(coef(summary(model)), coef(summary(exact_glm(y ~ x1 * x2, pooled))))
  expect_close(describe(hub, features = "x1")$mean, mean(pooled$x1))
  expect_true("auc" %in% validate(hub, model)$measure)
  expect_error(fit(hub, y ~ x11), "x11", class = "kedge_bad_input")
})
