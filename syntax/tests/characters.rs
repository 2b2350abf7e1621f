//! Any bytes divide into characters, whichever end one starts from.

use lfcc_syntax::characters::{Character, Characters, boundary, count};

#[test]
fn any_bytes_survive_their_codes() {
    let mut random = fastrand::Rng::with_seed(3);
    let bytes = b"a\x80\x9F\xA0\xA9\xB3\xC0\xC3\xE0\xE2\xED\xF0\xF4\xFF";
    for _ in 0..20_000 {
        let text: Vec<u8> =
            (0..random.usize(..8)).map(|_| bytes[random.usize(..bytes.len())]).collect();
        let mut copy = Vec::new();
        for character in Characters(&text) {
            let start = copy.len();
            Character::from_code(character.code()).unwrap().append_to(&mut copy);
            assert!((start..copy.len()).all(|index| boundary(&text, index) == start), "{text:?}");
            assert_eq!(Character::last(&copy), Some(character), "{text:?}");
        }
        assert_eq!(copy, text);
        let chunks = text.utf8_chunks().map(|it| it.valid().chars().count() + it.invalid().len());
        assert_eq!(count(&text), chunks.sum(), "{text:?}");
    }
}
