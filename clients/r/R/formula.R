# Spells a formula for the program, with what a data frame knows of its factors and a file does not.

term_operators <- c("~", "+", "-", "*", ":", "^", "(")

is_call_of <- function(expression, names) {
  is.call(expression) && is.name(expression[[1]]) && as.character(expression[[1]]) %in% names
}

spell_call <- function(expression) {
  text <- deparse1(expression, width.cutoff = 500L, backtick = TRUE, control = NULL)
  if (identical(str2lang(text), expression)) {
    return(text)
  }
  deparse1(expression, width.cutoff = 500L, backtick = TRUE, control = "digits17")
}

as_formula <- function(formula) {
  if (is.character(formula)) {
    formula <- stats::as.formula(formula, env = baseenv())
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    fail("kedge_bad_input", "the formula must have both sides, as in died ~ arm + age")
  }
  formula
}

# Returns the names in a filter. One that does not parse is left for the program to refuse.
names_in <- function(where) {
  tryCatch(all.vars(if (is.character(where)) str2lang(where) else where), error = function(condition) character())
}

# Turns splines::ns into ns, and as.factor into factor.
without_namespaces <- function(expression) {
  if (is_call_of(expression, "::")) {
    return(without_namespaces(expression[[3]]))
  }
  if (is.call(expression)) {
    expression <- as.call(lapply(expression, without_namespaces))
  }
  if (is_call_of(expression, "as.factor")) {
    expression[[1]] <- quote(factor)
  }
  expression
}

# Returns the levels of a column over all frames as R would order them, or NULL if the program would do the same.
level_order <- function(name, frames) {
  columns <- Filter(Negate(is.null), lapply(frames, function(frame) frame[[name]]))
  if (length(columns) == 0 || !all(vapply(columns, function(x) is.factor(x) || is.character(x), NA))) {
    return(NULL)
  }
  values <- unique(unlist(lapply(columns, function(x) as.character(unique(x)))))
  declared <- unlist(lapply(columns, levels))
  levels <- intersect(c(declared, sort(values)), values)
  most_levels <- 1000
  same <- identical(levels, sort(levels, method = "radix")) && !any(grepl("^[-+.0-9]", levels))
  # The program makes a missing cell of an empty text.
  if (same || length(levels) > most_levels) NULL else levels[!is.na(levels) & nzchar(levels)]
}

# Gives a variable of the formula the order of its column's levels, wherever R would use that order.
with_levels <- function(variable, frames) {
  if (is.name(variable)) {
    levels <- level_order(as.character(variable), frames)
    if (!is.null(levels)) {
      return(call("factor", variable, levels = as.call(c(quote(c), as.list(levels)))))
    }
  } else if (is_call_of(variable, "relevel") || is_call_of(variable, "factor") && length(variable) == 2) {
    variable[[2]] <- with_levels(variable[[2]], frames)
  }
  variable
}

map_variables <- function(terms, change) {
  if (!is_call_of(terms, term_operators)) {
    return(change(terms))
  }
  as.call(c(terms[[1]], lapply(as.list(terms)[-1], map_variables, change)))
}

# The program expands the dot itself, but only R can tell it the order of a factor's levels.
without_dot <- function(formula, frames, roles) {
  others <- setdiff(unlist(lapply(frames, names)), c(all.vars(formula[[2]]), roles))
  if (!"." %in% all.vars(formula[[3]]) || all(lengths(lapply(others, level_order, frames)) == 0)) {
    return(formula[[3]])
  }
  total <- call("(", Reduce(function(left, right) call("+", left, right), lapply(others, as.name)))
  map_variables(formula[[3]], function(variable) if (identical(variable, quote(.))) total else variable)
}

# Returns the formula's text, and R's name for each variable in it under the spelling that was sent.
translate_formula <- function(formula, frames, roles) {
  names <- new.env()
  terms <- map_variables(without_dot(formula, frames, roles), function(variable) {
    sent <- with_levels(without_namespaces(variable), frames)
    assign(spell_call(sent), deparse1(variable, backtick = TRUE), envir = names)
    sent
  })
  list(text = paste(spell_call(without_namespaces(formula[[2]])), "~", spell_call(terms)), names = unlist(as.list(names)))
}

# Spells the terms that a flag names as the formula's were sent.
translate_terms <- function(terms, frames) {
  vapply(terms, function(term) {
    name <- sub("^([^=(`]+)=.*", "\\1", term) # the rest is a level
    parsed <- tryCatch(str2lang(name), error = function(condition) as.name(name))
    sent <- map_variables(parsed, function(variable) with_levels(without_namespaces(variable), frames))
    paste0(spell_call(sent), substring(term, nchar(name) + 1))
  }, "", USE.NAMES = FALSE)
}

# Returns R's name for each of the program's.
own_names <- function(texts, names) {
  vapply(texts, function(text) {
    spelt <- tryCatch(spell_call(str2lang(text)), error = function(condition) text)
    if (spelt %in% names(names)) names[[spelt]] else text
  }, "", USE.NAMES = FALSE)
}

# Returns R's names for a model's features and terms. The program puts = before a level, and R puts nothing.
feature_names <- function(details, names) {
  design <- details$input$design
  if (is.null(design)) {
    features <- unlist(lapply(details$input$columns, function(column) paste0(column$name, unlist(column$levels))))
    return(list(features = if (is.null(features)) unlist(details$features) else features, terms = character()))
  }
  sent <- vapply(design$variables, function(variable) variable$name, "")
  own <- own_names(sent, names)
  features_of <- function(place, contrast) {
    variable <- design$variables[[place]]
    width <- length(variable$knots) - 1
    levels <- unlist(variable$levels)
    paste0(own[[place]], if (width > 1) seq_len(width) else if (contrast) levels[-1] else levels)
  }
  product <- function(fast, slow) as.vector(outer(fast, slow, paste, sep = ":"))
  places <- lapply(design$terms, function(term) unlist(term$variables) + 1)
  label <- function(of) vapply(places, function(at) paste(of[at], collapse = ":"), "")
  features <- Map(function(at, term) Reduce(product, Map(features_of, at, term$contrasts)), places, design$terms)
  list(features = unlist(features), terms = stats::setNames(label(own), label(sent)))
}
