//! The bytes of a Prolog file to text. Each `encoding/1` directive holds as far as the next, and what
//! comes before the first is decoded as any source file is.

use encoding_rs::mem::decode_latin1;
use lfcc_frontend::source::declared_encodings;

use super::{Undecodable, narrow, tidy};

const UTF_8_MARK: &[u8] = b"\xEF\xBB\xBF";

pub fn decode(bytes: &[u8]) -> Result<String, Undecodable> {
    let unmarked = bytes.strip_prefix(UTF_8_MARK).unwrap_or(bytes);
    let declared = declared_encodings(unmarked);
    let start_of = |index: usize| declared.get(index).map_or(unmarked.len(), |&(start, _)| start);
    let mut text = super::decode(&bytes[..bytes.len() - unmarked.len() + start_of(0)])?.text;
    for (index, (start, encoding)) in declared.iter().enumerate() {
        let part = tidy(&unmarked[*start..start_of(index + 1)]);
        if matches!(encoding.as_str(), "iso_latin_1" | "ISO-8859-1" | "ascii" | "octet") {
            text += &decode_latin1(&part);
            continue;
        }
        // `text` names the locale, which says nothing of a file that was embedded elsewhere. Prolog
        // reports a name that it does not know.
        match narrow(&part, matches!(encoding.as_str(), "utf8" | "UTF-8")) {
            Ok(decoded) => text += &decoded.text,
            Err(Undecodable { message, before }) => {
                return Err(Undecodable { message, before: before.map(|before| text + &before) });
            }
        }
    }
    Ok(text)
}
