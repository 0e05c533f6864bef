# What all of R's pictures share.

# The user's graphical parameters take the place of ours.
draw_as <- function(user_par, draw, ...) do.call(draw, utils::modifyList(list(...), user_par))

line_colours <- function() grDevices::palette.colors(8)[c(6, 7, 4, 8, 2, 3)]

# Labels cut to about `most` characters, which stay distinct: each keeps the word in which it parts
# from the label most like it. Python's short_labels() has the same rule.
short_labels <- function(labels, most) {
  cut <- function(text, width) {
    if (nchar(text) <= width) text else paste0(substr(text, 1, width - 1), "...")
  }
  short <- vapply(seq_along(labels), function(k) {
    label <- labels[[k]]
    starts <- substring(label, 1, seq_len(max(1, nchar(label))))
    shared <- sum(vapply(starts, function(start) any(startsWith(labels[-k], start)), TRUE))
    if (nchar(label) <= most || shared < most / 2) {
      return(cut(label, most))
    }
    word_start <- nchar(sub("[^ _.:[]*$", "", substr(label, 1, shared)))
    ending <- substring(label, 1 + max(word_start, shared - 6))
    paste0(substr(label, 1, max(6, most - 1 - nchar(ending))), "...", cut(ending, most - 7))
  }, "")
  ifelse(short %in% short[duplicated(short)], paste0(short, " #", seq_along(short)), short)
}
