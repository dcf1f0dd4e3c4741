//! The one place where bytes become text.

use std::borrow::Cow;

/// Windows-1252 differs from Latin-1 in just the bytes from 0x80 to 0x9F.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The text of a file: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        Cow::Owned(String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>()))
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] => String::from_utf8_lossy(rest),
        _ => std::str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
            let character = |&byte: &u8| {
                byte.checked_sub(0x80).and_then(|index| WINDOWS_1252.chars().nth(index.into())).unwrap_or(byte.into())
            };
            bytes.iter().map(character).collect()
        }),
    }
}

/// The lines of a text, numbered from 1, whether they end in LF, CR or both.
pub(super) fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}

#[cfg(test)]
mod tests {
    use super::decode_text;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "café €5";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = "\u{feff}café €5".encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.as_bytes(), "\u{feff}café €5".as_bytes(), &little, &big, b"caf\xE9 \x805"] {
            assert_eq!(decode_text(bytes), text);
        }
    }
}
