//! The reader, through its public interface.

use lfcc_syntax::spelling::{format_float, quote_atom, quote_string};
use lfcc_syntax::*;

/// The term in functional notation.
fn show(term: &Term) -> String {
    let all = |terms: &[Term]| terms.iter().map(show).collect::<Vec<_>>().join(" ");
    match &term.kind {
        TermKind::Variable(name) => name.clone(),
        TermKind::Atom(name) => quote_atom(name).into_owned(),
        TermKind::Integer(value) => value.to_string(),
        TermKind::BigInteger(value) => format!("big {value}"),
        TermKind::Float(value) => format_float(*value),
        TermKind::String(text) => quote_string(text),
        TermKind::Compound(name, arguments) => format!("{name}({})", all(arguments)),
        TermKind::List(elements, None) => format!("[{}]", all(elements)),
        TermKind::List(elements, Some(tail)) => format!("[{}|{}]", all(elements), show(tail)),
    }
}

#[test]
fn kl1_terms_arrive_in_pieces() {
    let (operators, text) = (Operators::kl1(), "m:f({}, {a}, \"x.\n\" \"y\", module#m, 16'f)@p. ");
    let mut reader = StreamReader::default();
    for end in 0..text.len() {
        assert_eq!(reader.read(&text[..end], false, &operators), Read::Incomplete);
    }
    let Read::Term { term, .. } = reader.read(text, false, &operators) else { panic!() };
    assert_eq!(show(&term), ":(m @(f('$vector' $vector(a) \"x.\\ny\" #(module m) 15) p))");
}

fn read(text: &str) -> Result<Term, Error> {
    read_query(text, &Operators::default())
}

fn assert_reads(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(read(text).map(|term| show(&term)).as_deref(), Ok(*expected), "{text}");
    }
}

/// Each clause with its terminator, or its error.
fn clauses(text: &str) -> Vec<String> {
    let (mut reader, operators) = (ClauseReader::new(text, Default::default()), Default::default());
    std::iter::from_fn(|| reader.next_clause(&operators))
        .map(|clause| match clause {
            Ok(clause) => show(&clause.term) + &text[clause.terminator_span.start..][..1],
            Err(damaged) => format!("{:?}", damaged.error.kind),
        })
        .collect()
}

fn on_large_stack(test: fn()) {
    std::thread::Builder::new().stack_size(256 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn operators_group_by_priority_and_kind() {
    assert_reads(&[
        ("h :- a, b | c, d", ":-(h |(,(a b) ,(c d)))"),
        ("1 - 2 - 3 * 4 ^ 5 ^ 6", "-(-(1 2) *(3 ^(4 ^(5 6))))"),
        ("a, b & c, d", "&(,(a b) ,(c d))"),
        ("X := - Y + 1", ":=(X +(-(Y) 1))"),
        ("m:p(X), L => R", ",(:(m p(X)) =>(L R))"),
        ("X = \\+ a, b", ",(=(X \\+(a)) b)"),
        ("a-(b)", "-(a b)"),
        ("(a ; b)", ";(a b)"),
    ]);
}

#[test]
fn an_argument_has_any_priority_and_ends_at_a_comma_or_a_bar() {
    assert_reads(&[
        ("f(a ; b)", "f(;(a b))"),
        ("f(a :- b, c)", "f(:-(a b) c)"),
        ("f(a, b -> c ; d, :- e)", "f(a ;(->(b c) d) :-(e))"),
        ("[a :- b, c ; d | e & f]", "[:-(a b) ;(c d)|&(e f)]"),
        ("f(a ; (b, c | d))", "f(;(a |(,(b c) d)))"),
    ]);
    assert_eq!(clauses("p(a ; b) ; p(c)."), ["p(;(a b));", "p(c)."]);
}

#[test]
fn operators_are_atoms_where_no_operand_follows() {
    assert_reads(&[
        ("f(+, -, mod, :-, ;)", "f(+ - mod :- ;)"),
        ("[-|-]", "[-|-]"),
        ("- = X", "=(- X)"),
        ("X = -", "=(X -)"),
        ("- mod(1, 2)", "-(mod(1 2))"),
        ("-(1, 2)", "-(1 2)"),
        ("- (1, 2)", "-(,(1 2))"),
        ("f(',', '|')", "f(',' '|')"),
    ]);
}

#[test]
fn numbers() {
    assert_reads(&[
        ("[-1, - 1, -(1), 3-1, 3 - -1]", "[-1 -(1) -(1) -(3 1) -(3 -1)]"),
        ("[0x1F, 0o17, 0b101, 0'a, 0' , 0''', 0'\\n, 0'é]", "[31 15 5 97 32 39 10 233]"),
        ("[1.5, -2.0e3, 1.0E-7, 1e22]", "[1.5 -2000.0 1.0e-7 1.0e22]"),
        ("-9223372036854775808", "-9223372036854775808"),
        ("9223372036854775808", "big 9223372036854775808"),
        ("X = 1.", "=(X 1)"),
    ]);
    let long = "1234567890".repeat(1_001);
    assert_eq!(show(&read(&long).unwrap()), format!("big {long}"));
    assert_eq!(read_number("-12"), Some(TermKind::Integer(-12)));
    assert_eq!(read_number("2.5"), Some(TermKind::Float(2.5)));
    assert_eq!(["12a", "- 1", "", "1 "].map(read_number), [None, None, None, None]);
}

#[test]
fn names_quotes_lists_and_comments() {
    assert_reads(&[
        ("'it''s \\x41\\\\101\\\\u00e9\\t'", "'it\\'s AAé\\t'"),
        ("\"a\\\nb\"\"\"", "\"ab\\\"\""),
        ("été(Ärger, 日本語, _x)", "été(Ärger 日本語 _x)"),
        ("[a, b|T]", "[a b|T]"),
        ("'.'(a, [])", "[a|[]]"),
        ("f([ ], {}, {a, b})", "f([] {} {}(,(a b)))"),
        ("'./*'./* end */", "'./*'"),
        ("a /* % */ + % /*\n b % last", "+(a b)"),
    ]);
}

#[test]
fn errors_name_their_cause_and_place() {
    use ErrorKind::*;
    for (text, kind, start) in [
        ("f('abc)", UnclosedQuote('\''), 2),
        ("f(don't)", UnclosedQuote('\''), 5),
        ("a /* b", UnclosedComment, 2),
        ("f(‘a’)", CurlyQuote('‘'), 2),
        ("'a\\qb'", BadEscape, 2),
        ("'\\xD800\\'", BadEscape, 1),
        ("1.0e999", FloatTooLarge, 0),
        ("a = b = c", PriorityClash, 6),
        ("f(a :- b :- c)", PriorityClash, 9),
        ("f(a | b)", PriorityClash, 4),
        ("f (a)", SpaceBeforeArguments, 2),
        ("F(a)", VariableAsName, 0),
        ("f()", NoArguments, 1),
        ("f(a b)", ExpectedOperator, 4),
        ("f(a,)", ExpectedTerm, 4),
        ("f(a, g(b)", UnclosedBracket('('), 1),
        ("f([a)", WrongBracket { open: '[', found: ')' }, 2),
        ("f(a]", WrongBracket { open: '(', found: ']' }, 1),
        ("[f(g(1), a|T], b", WrongBracket { open: '(', found: ']' }, 2),
        ("{[a|T, b}", WrongBracket { open: '[', found: '}' }, 1),
        ("f([a, )", WrongBracket { open: '[', found: ')' }, 2),
        ("h(f(a) :- g | b.", UnclosedBracket('('), 1),
        ("f(g(a | b), c", UnclosedBracket('('), 1),
        ("a + {b, .", UnclosedBracket('{'), 4),
        ("a + [", UnclosedBracket('['), 4),
        ("f(a], b)", UnopenedBracket(']'), 3),
        ("'\\xdce9\\'", BadEscape, 0),
        ("a)", UnopenedBracket(')'), 1),
        ("[a|b, c]", AfterTail, 4),
        ("a.b", CrowdedFullStop, 1),
        ("a. b", TextAfterQuery, 3),
        ("", ExpectedTerm, 0),
    ] {
        let error = read(text).unwrap_err();
        assert_eq!((error.kind, error.span.start), (kind, start), "{text}");
    }
}

#[test]
fn a_semicolon_outside_brackets_ends_a_clause() {
    assert_eq!(clauses("a ; b(;, (c ; d));\n';'."), ["a;", "b(; ;(c d));", ";."]);
}

#[test]
fn a_file_may_have_a_mark_an_interpreter_line_and_a_directive_word() {
    let text = "\u{FEFF}#!/usr/bin/env lfcc\r\n:- module m.\r\n\x0Ca(module).% end";
    assert_eq!(clauses(text), [":-(module(m)).", "a(module)."]);
}

#[test]
fn reading_goes_on_after_an_error() {
    assert_eq!(
        clauses("a(.\nb.\nc :- d\ne.\nf('g).\nh.\ni"),
        [
            "UnclosedBracket('(')",
            "b.",
            "MissingFullStop",
            "e.",
            "UnclosedQuote('\\'')",
            "h.",
            "MissingFullStop"
        ]
    );
    assert_eq!(clauses("a :- b\n    c.\nd."), ["ExpectedOperator", "d."]);
}

#[test]
fn declared_operators() {
    let mut operators = Operators::default();
    operators.declare(700, "xfx", "likes").unwrap();
    operators.declare(100, "yf", "?").unwrap();
    operators.declare(0, "yfx", "mod").unwrap();
    assert_eq!(
        show(&read_query("a ? ? likes - b?", &operators).unwrap()),
        "likes(?(?(a)) -(?(b)))"
    );
    assert!(!operators.is_operator("mod"));
    assert_eq!(operators.declare(1201, "xfx", "a"), Err(OperatorError::Priority));
    assert_eq!(operators.declare(200, "yfy", "a"), Err(OperatorError::Kind));
    assert_eq!(operators.declare(200, "xfx", ","), Err(OperatorError::Reserved));
    assert_eq!(operators.declare(200, "xf", "+"), Err(OperatorError::InfixAndPostfix));
}

#[test]
fn a_stream_gives_the_same_terms_however_it_is_cut() {
    let input = "f(1.5e3, 'a. b.', 0'.) ; X =.. Y. /* c. */ oops oops.\n[\"é\"].% d.\n 7.";
    for piece in 1..input.len() {
        let (mut reader, mut buffer) = (StreamReader::default(), String::new());
        let mut rest = input.chars();
        let mut seen = Vec::new();
        loop {
            let (shown, consumed) =
                match reader.read(&buffer, rest.as_str().is_empty(), &Operators::default()) {
                    Read::Term { term, consumed } => (show(&term), consumed),
                    Read::Error { consumed, .. } => ("error".to_owned(), consumed),
                    Read::EndOfInput => break,
                    Read::Incomplete => {
                        buffer.extend(rest.by_ref().take(piece));
                        continue;
                    }
                };
            seen.push(shown);
            buffer.drain(..consumed);
        }
        assert_eq!(seen, [";(f(1500.0 'a. b.' 46) =..(X Y))", "error", "[\"é\"]", "7"], "{piece}");
    }
}

/// Scanning each token again for each piece would take quadratic time.
#[test]
fn a_long_token_may_arrive_in_small_pieces() {
    let operators = Operators::default();
    for (open, middle, close) in [
        ("\"", "\\\"", "\""),
        ("'", "''.", "'"),
        ("'", "\\x41\\\\'", "'"),
        ("%", "a. ", "\nx"),
        ("", "%.\n", "x"),
        ("\"", "It's. ", "\""),
        ("'", "a. \"", "'"),
        ("x", "yz", ""),
        ("/*", "a./\n", "*/ x"),
    ] {
        let text = format!("f({open}{}{close}). ", middle.repeat(1 << 19));
        let mut reader = StreamReader::default();
        for end in (0..text.len()).step_by(16) {
            assert_eq!(reader.read(&text[..end], false, &operators), Read::Incomplete);
        }
        let read = reader.read(&text, false, &operators);
        assert!(matches!(read, Read::Term { consumed, .. } if consumed == text.len()), "{open}");
    }
}

#[test]
fn long_terms_are_read_and_the_limits_are_exact() {
    on_large_stack(|| {
        let kind = |text: String| read(&text).err().map(|error| error.kind);
        let nested = |levels| format!("{}a{}", "f(".repeat(levels), ")".repeat(levels));
        let wide = |arity: usize| format!("f({}a)", "a,".repeat(arity - 1));
        assert_eq!(kind(format!("[{}a]", "a,".repeat(200_000))), None);
        assert_eq!(kind(nested(MAX_NESTING)), None);
        assert_eq!(kind(nested(MAX_NESTING + 1)), Some(ErrorKind::TooManyBrackets));
        assert_eq!(kind(wide(MAX_ARITY)), None);
        assert_eq!(kind(wide(MAX_ARITY + 1)), Some(ErrorKind::TooManyArguments));
        for link in ["a, ", "a & ", "a + ", "- "] {
            assert_eq!(kind(link.repeat(MAX_DEPTH) + "a"), None);
            assert_eq!(kind(link.repeat(MAX_DEPTH + 1) + "a"), Some(ErrorKind::TooDeep));
        }
    });
}

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "a", "X", "_", "0", "1", "e", "x", "é", "’", "'", "\"", "\\", "(", ")", "[", "]", "{", "}", ",", "|",
    ";", ".", ". ", " ", "\n", "\r", "\0", "%", "/*", "*/", "-", ":-", "=", "mod", "!", "0'", "\\u",
];

fn random_text(random: &mut fastrand::Rng, longest: usize) -> String {
    (0..random.usize(..=longest)).map(|_| PIECES[random.usize(..PIECES.len())]).collect()
}

#[test]
fn what_is_spelt_reads_back() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let text = random_text(&mut random, 3);
        assert_eq!(read(&quote_atom(&text)).unwrap().kind, TermKind::Atom(text.clone()));
        assert_eq!(read(&quote_string(&text)).unwrap().kind, TermKind::String(text));
        let float = f64::from_bits(random.u64(..));
        if float.is_finite() {
            assert_eq!(read(&format_float(float)).unwrap().kind, TermKind::Float(float));
        }
    }
}

#[test]
fn any_text_gives_clauses_or_errors_within_it() {
    let (mut random, operators) = (fastrand::Rng::with_seed(2), Operators::default());
    for _ in 0..50_000 {
        let text = random_text(&mut random, 14);
        let mut reader = ClauseReader::new(&text, ReaderOptions::default());
        while let Some(clause) = reader.next_clause(&operators) {
            let spans = match clause {
                Ok(clause) => [clause.term.span, clause.terminator_span],
                Err(damaged) => [damaged.error.span, damaged.skipped],
            };
            assert!(spans.iter().all(|span| text.get(span.start..span.end).is_some()), "{text:?}");
        }
        if let Read::Term { consumed, .. } | Read::Error { consumed, .. } =
            StreamReader::default().read(&text, true, &operators)
        {
            assert!(consumed > 0 && text.is_char_boundary(consumed), "{text:?}");
        }
    }
}
