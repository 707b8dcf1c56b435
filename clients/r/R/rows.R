# Hands data frames to the program as private, temporary files.

# The declaration, which keeps the program from guessing, and the names.
head_lines <- 2L

# Calls action with a directory that only this user can enter, and removes that whatever happens.
with_workspace <- function(action) {
  workspace <- new.env()
  workspace$directory <- tempfile("kedge-", tempdir(check = TRUE))
  workspace$frames <- character()
  dir.create(workspace$directory, mode = "0700")
  on.exit(unlink(workspace$directory, recursive = TRUE))
  action(workspace)
}

# Returns the path of a file, or that of a data frame's copy. Messages call the frame by that name.
file_of <- function(rows, name, workspace) {
  if (!is.data.frame(rows)) {
    return(path.expand(rows))
  }
  path <- file.path(workspace$directory, sprintf("rows-%d.csv", length(workspace$frames)))
  workspace$frames[[path]] <- name
  write_rows(rows, path)
  path
}

# Speaks of a frame and its rows where the program speaks of the copy and its lines.
in_own_words <- function(text, workspace) {
  for (path in names(workspace$frames)) {
    pieces <- strsplit(text, path, fixed = TRUE)[[1]]
    if (!grepl(path, text, fixed = TRUE)) {
      next
    }
    lines <- regexpr("^, line [0-9]+", pieces)
    rows <- as.integer(sub(", line ", "", regmatches(pieces, lines))) - head_lines
    regmatches(pieces, lines) <- ifelse(rows > 0, paste(", row", rows), "")
    text <- paste(c(pieces, if (endsWith(text, path)) ""), collapse = workspace$frames[[path]])
  }
  text
}

write_rows <- function(frame, path) {
  rows_at_once <- 20000
  file.create(path)
  Sys.chmod(path, "0600")
  connection <- file(path, "wb")
  on.exit(close(connection))
  declaration <- sprintf("# kedge table 1: columns=%d header=yes decimal=point", ncol(frame))
  writeLines(c(declaration, paste(quoted(names(frame)), collapse = ",")), connection, useBytes = TRUE)
  all <- seq_len(nrow(frame))
  for (block in split(all, (all - 1) %/% rows_at_once)) {
    columns <- lapply(unname(as.list(frame)), cells_of, block)
    writeLines(do.call(paste, c(columns, sep = ",")), connection, useBytes = TRUE)
  }
}

cells_of <- function(column, rows) {
  if (NCOL(column) > 1 || is.list(column) && !inherits(column, "POSIXlt")) {
    return(rep("(nested values)", length(rows))) # which the program refuses only if the column is used
  }
  spell_cells(column[rows])
}

spell_cells <- function(column) {
  if (inherits(column, "integer64") || is.logical(column)) {
    return(ifelse(is.na(column), "NA", as.character(column)))
  }
  if (is.numeric(column) || inherits(column, "difftime")) {
    return(spell_numbers(unclass(column)))
  }
  if (inherits(column, "POSIXt")) {
    text <- sub("( 00:00:00)?[.]0*$|0+$", "", format(as.POSIXct(column), "%Y-%m-%d %H:%M:%OS6", tz = "UTC"))
    return(ifelse(is.na(column), "", text))
  }
  ifelse(is.na(column), "", quoted(as.character(column)))
}

# Gives 15 digits where those read back as the same double, and else 17, which always do.
spell_numbers <- function(x) {
  x <- as.double(x)
  text <- sprintf("%.15g", x)
  # R's own parser rounds twice, and so cannot be the judge. The one in jsonlite is the C library's.
  finite <- which(is.finite(x))
  read_back <- jsonlite::parse_json(paste0("[", paste(text[finite], collapse = ","), "]"), simplifyVector = TRUE)
  inexact <- finite[x[finite] != unlist(read_back)]
  text[inexact] <- sprintf("%.17g", x[inexact])
  text
}

quoted <- function(text) {
  paste0("\"", gsub("\"", "\"\"", as_utf8(text), fixed = TRUE), "\"")
}

# In the C locale enc2utf8 would spell out the bytes of a text that is UTF-8 already.
as_utf8 <- function(text) {
  unmarked <- Encoding(text) == "unknown" & validUTF8(text) & !isTRUE(l10n_info()[["Latin-1"]])
  Encoding(text)[unmarked] <- "UTF-8"
  enc2utf8(text)
}

# In a file such a text would be taken for a number or for a missing cell.
mistakable <- "^([-+]?[0-9.,' ]+(e[-+]?[0-9]+)?%?|na|n/a|n\\.a\\.|-?nan|nat|null|#n/?a|#null!|<na>|\\?|\\\\n|\\.[a-z_])$"

# Returns those of the used columns that must be given to --codes to stay what they are.
exact_columns <- function(frames, used) {
  needs_exact_text <- function(column) {
    (is.factor(column) || is.character(column)) && any(grepl(mistakable, unique(column), ignore.case = TRUE))
  }
  unique(unlist(lapply(frames, function(frame) names(Filter(needs_exact_text, as.list(frame)[names(frame) %in% used])))))
}
