//! Shows diagnostics on standard error, each with its source line and a caret.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use lfcc_frontend::diagnostic::{Diagnostic, Severity};
use lfcc_frontend::source::{Sources, Span};

/// More errors than this mean that the file is not a program, and nobody reads them.
const MOST_ERRORS: usize = 100;
/// Warnings must not push the errors off the screen.
const MOST_WARNINGS: usize = 25;
const MOST_RELATED: usize = 5;
/// The characters of a line that are kept before and from the caret: a whole line of ordinary code.
const CONTEXT: usize = 100;
/// Messages quote the user's names, which can be of any length.
const LONGEST_MESSAGE: usize = 400;
const ELLIPSIS: &str = "...";

pub fn show(diagnostics: &[Diagnostic], sources: &Sources) {
    let (mut errors, mut warnings) = (0, 0);
    for diagnostic in diagnostics {
        let (level, count, most) = match diagnostic.severity {
            Severity::Error => (Level::ERROR, &mut errors, MOST_ERRORS),
            Severity::Warning => (Level::WARNING, &mut warnings, MOST_WARNINGS),
        };
        *count += 1;
        if *count <= most {
            print(describe(diagnostic, level, sources), "\n\n");
        }
    }
    if warnings > MOST_WARNINGS {
        let title = format!("{warnings} warnings in all; the first {MOST_WARNINGS} are shown");
        print(Group::with_title(Level::WARNING.primary_title(title)), "\n");
    }
    if errors > MOST_ERRORS {
        show_error(&format!("{errors} errors in all; the first {MOST_ERRORS} are shown"), None);
    }
}

/// Shows an error that has no place in the source.
pub fn show_error(message: &str, help: Option<&str>) {
    let group = Group::with_title(Level::ERROR.primary_title(message));
    print(group.elements(help.map(|help| Level::HELP.message(help))), "\n");
}

fn print(group: Group, ending: &str) {
    let colour = io::stderr().is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|value| value != "dumb");
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    let text = renderer.render(&[group]) + ending;
    // If standard error is gone there is nobody to tell; the exit status still speaks.
    let _ = io::stderr().write_all(text.as_bytes());
}

fn describe<'a>(diagnostic: &Diagnostic, level: Level<'a>, sources: &'a Sources) -> Group<'a> {
    let mut group = Group::with_title(level.primary_title(shorten(&diagnostic.message)));
    let primary =
        diagnostic.span.map(|span| (AnnotationKind::Primary, span, diagnostic.label.as_ref()));
    let related = diagnostic.related.iter().take(MOST_RELATED);
    let related = related.map(|(span, label)| (AnnotationKind::Context, *span, Some(label)));
    for (kind, span, label) in primary.into_iter().chain(related) {
        let position = sources.position(span);
        let line = position.line as usize;
        let (text, marked) = excerpt(&sources.file(span.file).text, span);
        let mark = kind.span(marked).label(label.map(|label| shorten(label)));
        // The position is given apart, because an excerpt may not begin at the first column.
        let origin = Origin::path(position.file).line(line).char_column(position.column as usize);
        group =
            group.element(origin).element(Snippet::source(text).line_start(line).annotation(mark));
    }
    group.elements(diagnostic.help.iter().map(|help| Level::HELP.message(shorten(help))))
}

/// The line on which `span` starts, cut down to the part around that place, and the bytes of it
/// that `span` covers.
fn excerpt(text: &str, span: Span) -> (String, Range<usize>) {
    let (before, after) = text.split_at(text.floor_char_boundary(span.start as usize));
    let (before_length, cut_before) = reach(before.chars().rev());
    let (after_length, cut_after) = reach(after.chars());
    let after = after[..after_length].trim_end_matches('\r');

    let mut line = String::from(if cut_before { ELLIPSIS } else { "" });
    line += &before[before.len() - before_length..];
    let start = line.len();
    let length = after.floor_char_boundary(span.end.saturating_sub(span.start) as usize);
    line += after;
    line += if cut_after { ELLIPSIS } else { "" };
    (line, start..start + length)
}

/// How many bytes of `characters` an excerpt keeps, and whether the line goes on beyond them.
fn reach(characters: impl Iterator<Item = char>) -> (usize, bool) {
    let mut line = characters.take_while(|&character| character != '\n').fuse();
    (line.by_ref().take(CONTEXT).map(char::len_utf8).sum(), line.next().is_some())
}

fn shorten(message: &str) -> String {
    match message.char_indices().nth(LONGEST_MESSAGE) {
        Some((end, _)) => format!("{}{ELLIPSIS}", &message[..end]),
        None => message.to_owned(),
    }
}
