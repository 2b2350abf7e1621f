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

/// The first term of a text that begins on `line`, and how many bytes it takes with its full stop and
/// one byte of white space. Nothing if the answer depends on text that has yet to arrive. The table's
/// notation must be [`Notation::Kl1Stream`].
pub fn read_kl1_term<'a, B: Builder<'a>>(
    text: &'a [u8],
    has_ended: bool,
    line: i64,
    operators: &impl OperatorTable,
    builder: &mut B,
) -> Option<(Kl1Read<B::Term>, usize)> {
    let mut lexer = Lexer::new(text, Notation::Kl1Stream);
    while !lexer.token().is_end() {}
    if lexer.byte().is_none() && !has_ended {
        return None;
    }
    let text = &text[..lexer.at];
    let mut parser = Parser::new(text, operators, builder);
    if parser.peek(0).kind == TokenKind::EndOfText {
        return Some((Kl1Read::EndOfInput, text.len()));
    }
    let (term, at_full_stop) = (parser.whole_term(), parser.peek(0).kind == TokenKind::FullStop);
    let reason = match term {
        Ok(term) if at_full_stop => return Some((Kl1Read::Term(term), text.len())),
        Ok(_) => wording(ErrorKind::ExpectedOperator, at_full_stop),
        Err(error) => wording(error.kind, at_full_stop),
    };
    Some((Kl1Read::Error { report: report(text, line, reason, parser.at) }, text.len()))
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
