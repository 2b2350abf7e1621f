//! Seeded fuzzing of everything that reads text: no input may panic, and every place must be real.
//!
//! `LFCC_FUZZ_CASES=100000 cargo test -p lfcc-frontend --test fuzz` runs more cases.

use std::panic;

use fastrand::Rng;
use lfcc_frontend::diagnostic::Diagnostic;
use lfcc_frontend::source::Sources;
use lfcc_frontend::translate::translate;
use lfcc_frontend::{Dialect, Input, Options, load};
use lfcc_syntax::{Operators, Read, StreamReader, comments, read_number};

const DIALECTS: [Dialect; 3] = [Dialect::Lf, Dialect::Ghc, Dialect::Parlog];
const LEAVES: &str = "X Y Z _ _W a p q true otherwise [] {} 0 -1 2.5 0'a 0x1F 99999999999999999999 \
                      \"s\" \"\" 'a\\x41\\' é - (:-) (',') (;) mode main m";
const NAMES: &str = "p q f call not satisfy wait ward apply functor arg ground write clauses \
                     primitive op module mode '.' - '&' '{}' '$box'";
const INFIXES: &str = ", , = = := => == < & & : | ; :- -> + - * ^ =.. is mod";
const NOISE: &[&str] = &[
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    "|",
    ";",
    ". ",
    ".",
    ".\n",
    "'",
    "\"",
    "`",
    "\\",
    "0'",
    "/*",
    "*/",
    "%",
    "\n",
    "\r",
    " ",
    "\0",
    "é",
    "‘",
    "\u{FEFF}",
    "\u{A0}",
    "#!",
    ":-",
    "<-",
    "?",
    "^",
    "!",
    "1e",
    "\\u",
    "\\x",
    "\\\n",
    "mode ",
    "otherwise. ",
    ":- op(200, xf, a). ",
    ":- op(0, xfx, =). ",
    ":- op(700, fy, p). ",
    ":- op(0, xfx, :-). ",
    ":- module m. ",
    "alternatively. ",
    "-S",
    "+S",
    "~(",
    "#",
    "@priority(1)",
    "->",
    " <= ",
];

fn word(random: &mut Rng, words: &'static str) -> &'static str {
    random.choice(words.split(' ').collect::<Vec<_>>()).unwrap()
}

fn term(random: &mut Rng, depth: u32) -> String {
    let part = |random: &mut Rng| term(random, depth - 1);
    match if depth == 0 { 0 } else { random.u8(..8) } {
        0..=2 => word(random, LEAVES).to_owned(),
        3 | 4 => {
            let parts: Vec<_> = (0..random.u8(1..4)).map(|_| part(random)).collect();
            format!("{}({})", word(random, NAMES), parts.join(", "))
        }
        5 => format!("[{}|{}]", part(random), part(random)),
        _ => format!("({} {} {})", part(random), word(random, INFIXES), part(random)),
    }
}

/// Mostly a goal that resolves, so that the later stages are reached.
fn goal(random: &mut Rng, depth: u32) -> String {
    let inner = |random: &mut Rng| goal(random, depth - 1);
    match random.u8(..if depth == 0 { 4 } else { 10 }) {
        0 | 1 => format!("p({}, {})", term(random, 1), term(random, 1)),
        2 | 3 => format!("{} {} {}", term(random, 1), word(random, "= => := <"), term(random, 2)),
        4 => format!("({} {} {})", inner(random), word(random, ", &"), inner(random)),
        5 => format!("{}({})", word(random, "call not"), inner(random)),
        6 => format!("{}({}, {})", word(random, "call satisfy"), inner(random), term(random, 0)),
        7 => format!("wait({}, [{}], {})", inner(random), term(random, 0), term(random, 0)),
        8 => format!("ward({}, {}, {})", term(random, 1), term(random, 1), term(random, 0)),
        _ => term(random, 3),
    }
}

fn source(random: &mut Rng, dialect: Dialect) -> String {
    let mut text = if dialect == Dialect::Parlog { "mode p(?, ^).\n" } else { "" }.to_owned();
    if dialect == Dialect::Kl1 {
        let [a, b, c, d] = [(); 4].map(|()| term(random, 1));
        text += &format!(
            "q({{{a}, X}})-S :- (X > 0 ; X = {b}) | S <= {c}, (X = 1 -> q(~({d}))-S ; otherwise ; true -> true).\n"
        );
    }
    for _ in 0..random.u8(1..3) {
        let [first, second] = [(); 2].map(|()| term(random, 1));
        let [guard, body] = [(); 2]
            .map(|()| (0..random.u8(1..3)).map(|_| goal(random, 2)).collect::<Vec<_>>().join(", "));
        text += &format!("p({first}, {second}) :- {guard} | {body}. % note\n");
    }
    for _ in 0..random.u8(..6).saturating_sub(2) {
        let start = text.floor_char_boundary(random.usize(..=text.len()));
        let end = text.floor_char_boundary(start + random.usize(..4));
        match random.u8(..10) {
            0 => text.truncate(start),
            1 | 2 => text.insert_str(0, random.choice(NOISE).unwrap()),
            _ => text.replace_range(start..end, random.choice(NOISE).unwrap()),
        }
    }
    text
}

fn assert_places(diagnostics: &[Diagnostic], sources: &Sources) {
    for diagnostic in diagnostics {
        for span in diagnostic.span.iter().chain(diagnostic.related.iter().map(|(span, _)| span)) {
            let text = &sources.file(span.file).text;
            assert!(text.get(span.start as usize..span.end as usize).is_some(), "{diagnostic:?}");
        }
    }
}

/// What `read/1` finds in `text` when at most `step` bytes arrive at a time.
fn stream(text: &str, step: usize) -> Vec<String> {
    let (mut reader, operators) = (StreamReader::default(), Operators::default());
    let (mut start, mut end, mut found) = (0, 0, Vec::new());
    loop {
        let (item, consumed) = match reader.read(&text[start..end], end == text.len(), &operators) {
            Read::EndOfInput => return found,
            Read::Incomplete => {
                assert!(end < text.len());
                end = text.ceil_char_boundary(end + step);
                continue;
            }
            Read::Term { term, consumed } => (format!("{term:?}"), consumed),
            Read::Error { error, consumed } => (format!("{error:?}"), consumed),
        };
        assert!(consumed > 0);
        found.push(item);
        start += consumed;
    }
}

/// Gives whether the text was a correct program.
fn exercise(text: &str, dialect: Dialect, step: usize) -> bool {
    assert_eq!(stream(text, step), stream(text, text.len()));
    assert!(comments(text).iter().all(|span| text.get(span.start..span.end).is_some()));
    text.split(' ').for_each(|word| _ = read_number(word));

    let input = |text: &str, dialect| Input { name: "f".into(), text: text.into(), dialect };
    let goal = text.rsplit_once('|').filter(|_| step == 1).map(|(_, body)| body.to_owned());
    let loaded = load(
        vec![input(text, dialect)],
        &Options { goal, require_entry: false, ..Default::default() },
    );
    assert_places(&loaded.diagnostics, &loaded.program.sources);
    for target in DIALECTS {
        let translation = translate(input(text, dialect), target);
        assert_places(&translation.diagnostics, &translation.sources);
        // With its operators redefined, a file may have no way to spell a translation.
        if let Some(printed) =
            translation.text.filter(|_| !loaded.has_errors() && !text.contains("op("))
        {
            let again = translate(input(&printed, target), target);
            assert!(
                again.text.is_some(),
                "{target:?}: {printed}\n{:?}",
                again.diagnostics.iter().find(|it| it.is_error())
            );
        }
    }
    !loaded.has_errors()
}

#[test]
fn no_text_upsets_the_reader_the_front_end_or_the_translator() {
    let cases = std::env::var("LFCC_FUZZ_CASES").map_or(1000, |count| count.parse().unwrap());
    let (mut correct, mut failures) = (0, Vec::new());
    for seed in 0..cases {
        let random = &mut Rng::with_seed(seed);
        let dialect = DIALECTS.get(random.usize(..4)).copied().unwrap_or(Dialect::Kl1);
        let (text, step) = (source(random, dialect), random.usize(1..8));
        match panic::catch_unwind(|| exercise(&text, dialect, step)) {
            Ok(is_correct) => correct += u64::from(is_correct),
            Err(_) => failures.push(format!("seed {seed}, {dialect:?}: {text:?}")),
        }
        if failures.len() == 10 {
            break;
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(correct > cases / 20, "only {correct} cases reached the later stages");
}
