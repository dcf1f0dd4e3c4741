//! The vertices of a PLY file.

use glam::Vec3;

use super::{Body, Scalar, coordinates};

struct Property<'a> {
    name: &'a str,
    scalar: Scalar,
    /// How its length is stored, if it is a list.
    length: Option<Scalar>,
}

fn scalar(name: &str, body: &Body) -> Result<Scalar, String> {
    Ok(match name {
        "char" | "int8" => Scalar::Signed(1),
        "uchar" | "uint8" => Scalar::Unsigned(1),
        "short" | "int16" => Scalar::Signed(2),
        "ushort" | "uint16" => Scalar::Unsigned(2),
        "int" | "int32" => Scalar::Signed(4),
        "uint" | "uint32" => Scalar::Unsigned(4),
        "float" | "float32" => Scalar::Float(4),
        "double" | "float64" => Scalar::Float(8),
        _ => return Err(body.fault(&format!("\"{name:.40}\" is no type of PLY"))),
    })
}

pub(super) fn read(body: &mut Body) -> Result<Vec<Vec3>, String> {
    // The order of the bytes is `None` for text.
    let (mut elements, mut is_big_endian) = (Vec::<(&str, usize, Vec<Property>)>::new(), None);
    loop {
        match (&body.words()?[..], elements.last_mut()) {
            (["ply"] | ["comment" | "obj_info", ..] | ["format", "ascii", _], _) => {}
            (["format", order @ ("binary_little_endian" | "binary_big_endian"), _], _) => {
                is_big_endian = Some(order.contains("big"))
            }
            (&["element", name, count], _) => elements.push((name, body.parse(count)?, Vec::new())),
            (&["property", kind, name], Some(last)) => {
                last.2.push(Property { name, scalar: scalar(kind, body)?, length: None })
            }
            (&["property", "list", length, kind, name], Some(last)) => {
                last.2.push(Property { name, scalar: scalar(kind, body)?, length: Some(scalar(length, body)?) });
            }
            (["end_header"], _) => break,
            _ => return Err(body.fault("this is no line of a PLY header")),
        }
    }
    if elements.iter().any(|(name, count, _)| *name == "face" && *count > 0) {
        return Err(
            "it has faces, which its points alone would not cover; save it as a mesh in STL or OBJ, or without them"
                .into(),
        );
    }
    let mut values = Vec::new();
    for (name, count, properties) in elements.iter().filter(|element| !element.2.is_empty()) {
        if *name != "vertex" {
            (0..*count).try_for_each(|_| read_record(body, properties, is_big_endian, &mut values))?;
            continue;
        }
        let axes =
            coordinates(properties.iter().map(|property| if property.length.is_some() { "" } else { property.name }))?;
        let point = |_| {
            read_record(body, properties, is_big_endian, &mut values)
                .map(|()| axes.map(|axis| values[axis] as f32).into())
        };
        return (0..*count).map(point).collect();
    }
    Err("the header has no element `vertex`".into())
}

/// Reads a value for each property. That of a list is its length.
fn read_record(
    body: &mut Body,
    properties: &[Property],
    is_big_endian: Option<bool>,
    values: &mut Vec<f64>,
) -> Result<(), String> {
    let mut words = if is_big_endian.is_none() { body.words()? } else { Vec::new() }.into_iter();
    let mut next = |scalar: Scalar| match is_big_endian {
        Some(is_big_endian) => Ok(scalar.decode(body.take(scalar.size())?, is_big_endian)),
        None => body.parse::<f64>(words.next().ok_or_else(|| body.fault("there are too few numbers"))?),
    };
    values.clear();
    for property in properties {
        let value = next(property.length.unwrap_or(property.scalar))?;
        (0..property.length.map_or(0, |_| value as usize)).try_for_each(|_| next(property.scalar).map(drop))?;
        values.push(value);
    }
    if words.next().is_some() { Err(body.fault("there are too many numbers")) } else { Ok(()) }
}
