//! The rows and fields of a table in text.

use csv_core::{ReadFieldResult, ReaderBuilder};

use crate::formats::text::numbered_lines;

/// The number of a line, and its fields.
pub(super) type Row = (usize, Vec<String>);

/// In place of a delimiter: the fields are parted by spaces, and the header may be a comment, as numpy has it.
pub(super) const LOOSE: u8 = b' ';

pub(super) fn rows(text: &str, delimiter: u8) -> Box<dyn Iterator<Item = Row> + '_> {
    if delimiter == LOOSE { Box::new(loose(text)) } else { Box::new(delimited(text, delimiter)) }
}

/// Comments count as rows until the numbers begin. A unit in brackets stays with its name.
fn loose(text: &str) -> impl Iterator<Item = Row> + '_ {
    let mut has_begun = false;
    numbered_lines(text).filter_map(move |(line, text)| {
        let (text, mut fields) = (text.trim(), Vec::<String>::new());
        let shown = if has_begun { text } else { text.trim_start_matches('#') };
        for word in shown.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty()) {
            match fields.last_mut() {
                Some(name) if word.starts_with(['[', '(']) => *name += word,
                _ => fields.push(word.trim_matches('"').into()),
            }
        }
        let first = fields.first().filter(|first| !is_comment(first))?;
        let is_number = number(first, LOOSE).is_some();
        has_begun |= is_number && !text.starts_with('#');
        (has_begun || !is_number).then_some((line, fields))
    })
}

/// The rows that are not empty, each with the number of its line, and without empty fields at its end.
fn delimited(text: &str, delimiter: u8) -> impl Iterator<Item = Row> + '_ {
    let (mut reader, mut rest, mut line) = (ReaderBuilder::new().delimiter(delimiter).build(), text.as_bytes(), 1);
    let next_row = move || {
        let (mut fields, mut field, mut buffer, mut first_line) = (Vec::new(), Vec::new(), [0; 256], None);
        loop {
            let (result, read, written) = reader.read_field(rest, &mut buffer);
            for index in 0..read {
                if !b"\r\n".contains(&rest[index]) {
                    first_line.get_or_insert(line);
                }
                line +=
                    usize::from(rest[index] == b'\n' || rest[index] == b'\r' && rest.get(index + 1) != Some(&b'\n'));
            }
            rest = &rest[read..];
            field.extend(&buffer[..written]);
            match result {
                ReadFieldResult::End => return None,
                ReadFieldResult::Field { record_end } => {
                    fields
                        .push(String::from_utf8_lossy(&std::mem::take(&mut field)).trim().trim_matches('"').to_owned());
                    if record_end {
                        fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
                        return Some((first_line.unwrap_or(line), fields));
                    }
                }
                ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => {}
            }
        }
    };
    std::iter::from_fn(next_row).filter(|row| row.1.first().is_some_and(|first| !is_comment(first)))
}

/// A spreadsheet's `#DIV/0!`, `#NV` or `####` stands for a value, and must not drop its row.
fn is_comment(first_field: &str) -> bool {
    let is_fault = |rest: &str| {
        let is_code = rest.chars().all(|letter| letter.is_uppercase() || "/0!?¡¿_#".contains(letter));
        is_code && rest.chars().any(|letter| letter.is_uppercase() || letter == '#')
    };
    first_field.strip_prefix('#').is_some_and(|rest| !is_fault(rest))
}

pub(super) fn number(field: &str, delimiter: u8) -> Option<f64> {
    let field = field.replace('\u{2212}', "-");
    let field = if delimiter == b',' { field } else { field.replacen(',', ".", 1) };
    field.parse().ok().filter(|number: &f64| number.is_finite())
}
