//! Finding the bracket that has no partner. The parser seldom stops at it: it takes what follows for
//! more arguments, and stops at whatever cannot be one.

use crate::lexer::{Token, TokenKind};
use crate::{Error, ErrorKind, Span};

pub fn closer(open: char) -> char {
    match open {
        '(' => ')',
        '[' => ']',
        _ => '}',
    }
}

/// What is wrong with the brackets, if those in `opened` are open before `tokens`. Nothing if they
/// all have partners, or if a lexical error may hide one.
pub fn unmatched<'a>(
    mut opened: Vec<(char, Span)>,
    tokens: impl Iterator<Item = Token<'a>>,
) -> Option<Error> {
    // A closer of a kind that is not open is one too many if the rest match without it.
    let mut surplus = None;
    for token in tokens.take_while(|token| !token.is_end()) {
        let found = match token.kind {
            TokenKind::Error(_) => return None,
            TokenKind::Close(found) => found,
            TokenKind::Open(bracket) => {
                opened.push((bracket, token.span));
                continue;
            }
            _ => continue,
        };
        let Some(&(open, span)) = opened.last() else { break };
        let wrong = Error { kind: ErrorKind::WrongBracket { open, found }, span };
        if closer(open) == found {
            opened.pop();
        } else if let Some((first, _)) = surplus {
            return Some(first);
        } else if opened.iter().any(|&(outer, _)| closer(outer) == found) {
            return Some(wrong);
        } else {
            let unopened = Error { kind: ErrorKind::UnopenedBracket(found), span: token.span };
            surplus = Some((wrong, unopened));
        }
        if opened.is_empty() {
            break;
        }
    }
    match (opened.last(), surplus) {
        (Some(_), Some((wrong, _))) => Some(wrong),
        (Some(&(open, span)), None) => Some(Error { kind: ErrorKind::UnclosedBracket(open), span }),
        (None, surplus) => surplus.map(|(_, unopened)| unopened),
    }
}
