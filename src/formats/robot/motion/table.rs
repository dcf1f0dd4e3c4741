//! A motion as a table: finding its header, and reading its rows.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::columns::Column;
use super::log::{Log, Quantity};
use super::rows::{LOOSE, Row, number, rows};

/// How many rows may stand above the header.
const MAX_TITLE_ROWS: usize = 16;
/// The most columns.
const MAX_COLUMNS: usize = 10_000;

/// The delimiter, how many rows are above the header, and that: the row near the top with the most known names.
fn find_header(text: &str, log: &Log) -> Result<(u8, usize, Row), String> {
    let known = |header: &[String]| {
        let is_known =
            |&index: &usize| !matches!(Column::of(header, index, log), Ok(Column::Unknown | Column::Ignored));
        (0..header.len().min(MAX_COLUMNS)).filter(is_known).count()
    };
    let best = |delimiters: &[u8]| {
        let near_top = |&delimiter: &u8| {
            rows(text, delimiter)
                .take(MAX_TITLE_ROWS + 1)
                .enumerate()
                .map(move |(index, row)| (known(&row.1), delimiter, index, row))
        };
        delimiters
            .iter()
            .flat_map(near_top)
            .min_by_key(|(known, _, index, row)| (Reverse(*known), *index, Reverse(row.1.len())))
    };
    // A title row may name joints between spaces, so those part fields only if nothing else gives a header.
    let delimited = best(b";\t,");
    let loose = delimited.as_ref().is_none_or(|found| found.0 == 0).then(|| best(&[LOOSE])).flatten();
    let (_, delimiter, skipped, row) = loose.filter(|found| found.0 > 0).or(delimited).ok_or("the file has no rows")?;
    let is_numbers = |row: &[String]| row.len() > 1 && row.iter().all(|field| number(field, delimiter).is_some());
    match rows(text, delimiter).take(skipped).find(|(_, fields)| is_numbers(fields)) {
        Some((line, _)) => Err(format!("line {line}: there are numbers above the header")),
        None if row.1.len() > MAX_COLUMNS => Err(format!("line {}: there are more than {MAX_COLUMNS} columns", row.0)),
        None => Ok((delimiter, skipped, row)),
    }
}

/// PlotJuggler and `rostopic` log all that is published, which may be more than this robot.
fn is_log(header: &[String]) -> bool {
    header[0] == "__time" || header[0] == "%time"
}

fn read_header<'a>((line, header): &Row, log: &mut Log<'a>) -> Result<Vec<Column<'a>>, String> {
    let (mut columns, mut seen) = (Vec::new(), BTreeSet::new());
    for (index, title) in header.iter().enumerate() {
        let column = Column::of(header, index, log).map_err(|cause| format!("line {line}: {cause}"))?;
        let is_new = match column {
            Column::Unknown if is_log(header) => {
                log.add_stranger(*line, title);
                true
            }
            Column::Unknown => return Err(log.unknown(*line, title) + ", and a header may also have time"),
            Column::Time(seconds) => {
                log.is_in_seconds = seconds.is_some();
                seen.insert(None)
            }
            Column::Value(target, quantity, _) => seen.insert(Some((target.name, quantity))),
            Column::ValueOfNamed(..) | Column::Ignored => true,
        };
        if !is_new {
            return Err(format!("line {line}: the column {title:?} is there twice"));
        }
        columns.push(column);
    }
    Ok(columns)
}

pub(super) fn read(text: &str, log: &mut Log) -> Result<(), String> {
    let (delimiter, skipped, header) = find_header(text, log)?;
    let (columns, header) = (read_header(&header, log)?, header.1);
    // PlotJuggler leaves a field empty where its topic had no message at that time.
    let is_sparse = header[0] == "__time";
    for (line, mut fields) in rows(text, delimiter).skip(skipped + 1) {
        let (given, wanted) = (fields.len(), columns.len());
        let is_needed = |column: &Column| {
            !matches!(column, Column::Ignored | Column::Value(_, Quantity::Velocity | Quantity::Acceleration, _))
        };
        if let Some(first_name) =
            header.iter().position(|title| title == "field.name0").filter(|_| header[0] == "%time" && given != wanted)
        {
            read_other_publisher((line, &fields), first_name, delimiter, log)?;
            continue;
        } else if given > wanted || !is_sparse && columns[given..].iter().any(is_needed) {
            let may_be_decimals = b", ".contains(&delimiter) && given > wanted;
            let hint = if may_be_decimals { "; decimal commas need semicolons between the fields" } else { "" };
            return Err(format!("line {line}: there are {given} fields, but {wanted} in the header{hint}"));
        }
        fields.resize(wanted, String::new());
        let value = |index: usize| {
            let (field, title) = (&fields[index], &header[index]);
            number(field, delimiter)
                .ok_or_else(|| format!("line {line}: \"{field:.40}\" under {title:?} is not a finite number"))
        };
        let time = columns.iter().enumerate().find_map(|(index, column)| match column {
            Column::Time(seconds) => Some(value(index).map(|time| time * seconds.unwrap_or(1.0))),
            _ => None,
        });
        log.begin(line, time.transpose()?)?;
        for (index, &column) in columns.iter().enumerate().filter(|column| !is_sparse || !fields[column.0].is_empty()) {
            let (target, quantity, scale) = match column {
                Column::Value(target, quantity, scale) => (target, quantity, scale),
                Column::ValueOfNamed(named, quantity) => match log.target(&fields[named]) {
                    Some(target) => (target, quantity, 1.0),
                    None => {
                        log.add_stranger(line, &fields[named]);
                        continue;
                    }
                },
                _ => continue,
            };
            // A driver that does not measure velocities publishes NaN, which pandas writes as nothing.
            if quantity == Quantity::Position
                || !(fields[index].is_empty() || fields[index].eq_ignore_ascii_case("nan"))
            {
                log.set(target, quantity, value(index)? * scale)?;
            }
        }
    }
    Ok(())
}

/// `rostopic` writes its header for the first message. A row with other joints has their names, and then as many
/// positions. It cannot be told whether velocities or efforts follow.
fn read_other_publisher(
    (line, fields): (usize, &[String]),
    first_name: usize,
    delimiter: u8,
    log: &mut Log,
) -> Result<(), String> {
    let rest = fields.get(first_name..).unwrap_or_default();
    let (names, values) = rest.split_at(rest.iter().take_while(|field| field.parse::<f64>().is_err()).count());
    let value = |field: &String| {
        number(field, delimiter).ok_or_else(|| format!("line {line}: \"{field:.40}\" is not a finite number"))
    };
    if values.is_empty() || !values.len().is_multiple_of(names.len()) {
        return Err(format!("line {line}: there are {} names of joints, but {} values", names.len(), values.len()));
    }
    log.begin(line, Some(value(&fields[0])? * 1e-9))?;
    for (name, position) in names.iter().zip(values) {
        match log.target(name) {
            Some(target) => log.set(target, Quantity::Position, value(position)?)?,
            None => log.add_stranger(line, name),
        }
    }
    Ok(())
}
