//! Reading a term of a KL1 stream, and reporting a syntax error in KLIC's form.

use crate::lexer::{Lexer, Token, TokenKind};
use crate::parser::Parser;
use crate::{Builder, ErrorKind, Notation, OperatorTable};

#[derive(Clone, Debug, PartialEq)]
pub enum Kl1Read<T> {
    Term(T),
    Error {
        report: Vec<u8>,
    },
    /// The input has ended, and only layout was left.
    EndOfInput,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kl1Extent {
    /// How many bytes the term takes, with its full stop and one byte of white space.
    Complete(usize),
    /// No full stop has arrived. The search can go on with the text from this offset, so a term that
    /// arrives in pieces is scanned only once.
    Incomplete(usize),
}

/// Where the first term of the text ends.
pub fn kl1_extent(text: &[u8], has_ended: bool) -> Kl1Extent {
    let (mut lexer, mut scanned) = (Lexer::new(text, Notation::Kl1Stream), 0);
    let mut searched = 0;
    loop {
        // Only these bytes can begin a full stop or hide one, so the tokens before the next need no reading.
        if lexer.at >= searched {
            let rest = lexer.rest();
            let plain = rest
                .iter()
                .take_while(|byte| !matches!(byte, b'.' | b'\'' | b'"' | b'%' | b'/'))
                .count();
            searched = lexer.at + plain + 1;
            if let Some(boundary) =
                rest[..plain].iter().rposition(|&byte| byte <= b' ' || is_punctuation(byte))
            {
                lexer.at += boundary;
                scanned = lexer.at;
            }
        }
        let before = lexer.at;
        lexer.skip_layout();
        // More input can change a token such as `1.0e`, but none before layout or punctuation.
        if lexer.rest().first().is_some_and(|&next| lexer.at > before || is_punctuation(next)) {
            scanned = lexer.at;
        }
        if lexer.token().is_end() {
            let is_complete = lexer.byte().is_some() || has_ended;
            return if is_complete {
                Kl1Extent::Complete(lexer.at)
            } else {
                Kl1Extent::Incomplete(scanned)
            };
        }
    }
}

fn is_punctuation(byte: u8) -> bool {
    matches!(byte, b',' | b'|' | b'(' | b')' | b'[' | b']' | b'{' | b'}')
}

/// Reads a text that [`kl1_extent`] has cut off, and that begins on `line`. The table's notation must
/// be [`Notation::Kl1Stream`].
pub fn read_kl1_term<'a, B: Builder<'a>>(
    text: &'a [u8],
    line: i64,
    operators: &impl OperatorTable,
    builder: &mut B,
) -> Kl1Read<B::Term> {
    let mut parser = Parser::new(text, operators, builder);
    if parser.peek(0).kind == TokenKind::EndOfText {
        return Kl1Read::EndOfInput;
    }
    let (term, at_full_stop) = (parser.whole_term(), parser.peek(0).kind == TokenKind::FullStop);
    let reason = match term {
        Ok(term) if at_full_stop => return Kl1Read::Term(term),
        Ok(_) => wording(ErrorKind::ExpectedOperator, at_full_stop),
        Err(error) => wording(error.kind, at_full_stop),
    };
    Kl1Read::Error { report: report(text, line, reason, parser.at) }
}

fn wording(kind: ErrorKind, at_full_stop: bool) -> &'static str {
    match kind {
        ErrorKind::ExpectedTerm if at_full_stop => "expression expected",
        ErrorKind::ExpectedTerm => "term expected to start",
        ErrorKind::ExpectedCloser => "close parenthesis expected",
        ErrorKind::ExpectedCommaOrCloser => "comma or close parenthesis expected",
        ErrorKind::UnclosedQuote(_) => "the input ends inside quotes",
        ErrorKind::BadEscape => "an escape stands for more than a byte",
        ErrorKind::BadRadix => "a radix must be from 2 to 36",
        ErrorKind::FloatTooLarge => "the float is too large",
        ErrorKind::TooDeep => "the term is nested too deeply",
        ErrorKind::TooManyArguments => "a functor has too many arguments",
        _ => "operator expected",
    }
}

/// Shows the tokens of the text, with a mark after the first `taken`.
fn report(text: &[u8], line: i64, reason: &str, taken: usize) -> Vec<u8> {
    let last = line + text.iter().filter(|&&byte| byte == b'\n').count() as i64;
    let mut report =
        format!("{{SYNTAX ERROR: in lines {line}-{last}}}\n** {reason} **\n").into_bytes();
    let (mut lexer, mut follows_name) = (Lexer::new(text, Notation::Kl1Stream), false);
    for index in 0.. {
        if index == taken {
            report.extend(b"\n** here **\n");
        }
        let token = lexer.token();
        if token.is_end() {
            break;
        }
        show(&token, follows_name, &mut report);
        follows_name = matches!(
            token.kind,
            TokenKind::Name(_) | TokenKind::ByteName(_) | TokenKind::Close(']')
        );
    }
    report.push(b'\n');
    report
}

fn show(token: &Token<'_>, follows_name: bool, report: &mut Vec<u8>) {
    match &token.kind {
        TokenKind::Name(name) => report.extend(name.bytes()),
        TokenKind::ByteName(name) => report.extend(name),
        TokenKind::Variable(name) => report.extend(*name),
        TokenKind::Integer(value) => report.extend(value.to_string().bytes()),
        TokenKind::BigInteger(value) => report.extend(value.to_string().bytes()),
        TokenKind::Float(_) => report.extend(b"<float>"),
        TokenKind::String(bytes) => report.extend([b"\"", &bytes[..], b"\""].concat()),
        TokenKind::Open('(') if !(follows_name && token.opens_arguments()) => report.extend(b" ("),
        &TokenKind::Open(bracket) | &TokenKind::Close(bracket) => report.push(bracket as u8),
        TokenKind::Comma => report.push(b','),
        TokenKind::Bar => report.push(b'|'),
        _ => return,
    }
    report.push(b' ');
}
