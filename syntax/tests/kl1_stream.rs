//! Where a KL1 stream reads otherwise than KL1's source text, and how it reports errors.

use lfcc_syntax::*;

/// KL1's operators, and some that only a stream can declare.
struct Table(Operators);

impl OperatorTable for Table {
    fn find(&self, name: &str, fixity: Fixity) -> Option<Precedence> {
        match (name, fixity) {
            ("both", Fixity::Infix) => Some(Precedence::new(OperatorKind::Xfx, 200)),
            ("both", Fixity::Postfix) => Some(Precedence::new(OperatorKind::Xf, 200)),
            ("[]" | "|", Fixity::Prefix) => Some(Precedence::new(OperatorKind::Fy, 0)),
            _ => self.0.find(name, fixity),
        }
    }

    fn notation(&self) -> Notation {
        Notation::Kl1Stream
    }
}

/// Spells terms without operators.
struct Canonical;

impl Builder<'_> for Canonical {
    type Term = String;

    fn leaf(&mut self, leaf: Leaf<'_>, _: Span) -> Result<String, ErrorKind> {
        Ok(match leaf {
            Leaf::Variable(name) => format!("?{}", name.escape_ascii()),
            Leaf::Integer(value) => value.to_string(),
            Leaf::BigInteger(value) => value.to_string(),
            Leaf::Float(value) => format!("{value:?}"),
            Leaf::String(bytes) => format!("<{}>", bytes.escape_ascii()),
        })
    }

    fn compound(&mut self, name: &[u8], parts: Vec<String>, _: Span) -> Result<String, ErrorKind> {
        let name = String::from_utf8_lossy(name);
        Ok(if parts.is_empty() { name.into() } else { format!("{name}({})", parts.join(" ")) })
    }

    fn list(
        &mut self,
        parts: Vec<String>,
        tail: Option<String>,
        _: Span,
    ) -> Result<String, ErrorKind> {
        Ok(format!("[{}|{}]", parts.join(" "), tail.unwrap_or_default()))
    }
}

/// The term, or the report without its first line.
fn read(text: &str) -> String {
    let Kl1Extent::Complete(length) = kl1_extent(text.as_bytes(), true) else { panic!("{text}") };
    match read_kl1_term(&text.as_bytes()[..length], 1, &Table(Operators::kl1()), &mut Canonical) {
        Kl1Read::Term(term) => term,
        Kl1Read::Error { report } => {
            let report = String::from_utf8(report).unwrap();
            report.lines().skip(1).collect::<String>().replace("** here **", "^ ").trim().to_owned()
        }
        Kl1Read::EndOfInput => "end".to_owned(),
    }
}

fn check(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(read(text), *expected, "{text}");
    }
}

#[test]
fn kl1_stream_tokens_are_bytes() {
    check(&[
        ("É≤\u{A0}x.", "É≤\u{A0}x"),
        ("a\x01=\x7fb.\0", "=(a b)"),
        ("% a\rb.\nc.", "c"),
        ("a = .% x\n.", "=(a .)"),
        ("a ./* .", "** operator expected **a ^ ./*"),
        (" /* never closed", "end"),
        ("f(16', 36'z, 0'\\, -0.0, - 1).", "f(0 35 92 0.0 -1)"),
        ("\"\\x\" /**/ \"\\\r\n\\\n\".", "<\\x00\\r\\n>"),
        ("0x1.", "** operator expected **0 ^ x1"),
        ("1e3.", "** operator expected **1 ^ e3"),
    ]);
}

#[test]
fn kl1_stream_tries_both_readings_of_a_name() {
    check(&[
        ("- = - .", "=(- -)"),
        ("- - a.", "-(- a)"),
        ("\\+ = .", "\\+(=)"),
        ("module # m.", "#(module m)"),
        ("f(a both b, a both).", "f(both(a b) both(a))"),
        ("f([] a, | a, [](a)).", "f([](a) |(a) [](a))"),
        ("a ',' b.", ",(a b)"),
        ("a = \\+ b.", "** operator expected **a = \\+ ^ b"),
        ("- f(a b).", "** operator expected **- ^ f ( a b )"),
    ]);
    let run = format!("{}).", "\\+ - ".repeat(60));
    assert!(read(&run).starts_with("** operator expected **"));
}

#[test]
fn kl1_stream_errors_have_klics_wording() {
    check(&[
        ("f(a :- b).", "** comma or close parenthesis expected **f ( a ^ :- b )"),
        ("[a|b, c].", "** close parenthesis expected **[ a | b ^ , c ]"),
        ("f().", "** term expected to start **f ( ^ )"),
        ("X(1.5).", "** operator expected **X ^  ( <float> )"),
        ("a = .", "** expression expected **a = ^"),
        ("a", "** operator expected **a ^"),
        ("f(1'1).", "** a radix must be from 2 to 36 **f ( ^ 1 )"),
        ("f('\\777').", "** an escape stands for more than a byte **f ( ^ )"),
        ("a = 'b. ", "** the input ends inside quotes **a = ^"),
        ("1.0e999.", "** the float is too large **^"),
    ]);
}

#[test]
fn kl1_stream_term_arrives_in_pieces() {
    let text = "f(\"a. \", 0'. , 1.5e+1, 'b'', . ') /* . */ % .\n.\n\nb.";
    let (length, mut scanned) = (text.len() - 3, 0);
    for end in 0..length {
        match kl1_extent(&text.as_bytes()[scanned..end], false) {
            Kl1Extent::Incomplete(more) => scanned += more,
            Kl1Extent::Complete(_) => panic!("{}", &text[..end]),
        }
    }
    assert_eq!(&text[scanned..length], ".\n");
    assert_eq!(kl1_extent(text.as_bytes(), false), Kl1Extent::Complete(length));
    assert_eq!(read(text), "f(<a. > 46 15.0 b', . )");
}

#[test]
fn kl1_stream_takes_wider_and_more_nested_terms() {
    assert!(read(&format!("f({}a).", "a,".repeat(MAX_ARITY))).starts_with("f(a a"));
    let nested = |depth| read(&format!("{}a{}.", "(".repeat(depth), ")".repeat(depth)));
    let check = move || {
        assert_eq!(nested(MAX_KL1_STREAM_DEPTH - 1), "a");
        assert!(nested(MAX_KL1_STREAM_DEPTH).starts_with("** the term is nested too deeply **"));
    };
    std::thread::Builder::new().stack_size(256 << 20).spawn(check).unwrap().join().unwrap();
}
