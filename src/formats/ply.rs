//! The header and the records of a PLY file, for meshes and for point clouds.

use glam::DVec3;

use super::records::{Body, Scalar, coordinates};

pub(super) struct Property<'a> {
    pub name: &'a str,
    scalar: Scalar,
    /// How its length is stored, if it is a list.
    length: Option<Scalar>,
}

/// A table of the file, such as its vertices.
pub(super) struct Element<'a> {
    pub name: &'a str,
    count: usize,
    pub properties: Vec<Property<'a>>,
}

pub(super) struct Header<'a> {
    pub elements: Vec<Element<'a>>,
    /// `None` for text.
    is_big_endian: Option<bool>,
}

fn scalar(name: &str, body: &Body) -> Result<Scalar, String> {
    Ok(match name {
        "char" | "int8" => Scalar::Signed(1),
        "uchar" | "uint8" => Scalar::Unsigned(1),
        "short" | "int16" => Scalar::Signed(2),
        "ushort" | "uint16" => Scalar::Unsigned(2),
        "int" | "int32" => Scalar::Signed(4),
        "uint" | "uint32" => Scalar::Unsigned(4),
        "int64" => Scalar::Signed(8),
        "uint64" => Scalar::Unsigned(8),
        "float" | "float32" => Scalar::Float(4),
        "double" | "float64" => Scalar::Float(8),
        _ => return Err(body.fault(&format!("\"{name:.40}\" is no type of PLY"))),
    })
}

impl<'a> Header<'a> {
    pub fn read(body: &mut Body<'a>) -> Result<Self, String> {
        if body.words()? != ["ply"] {
            return Err("it does not start with `ply`".into());
        }
        let mut header = Self { elements: Vec::new(), is_big_endian: None };
        loop {
            match (&body.words()?[..], header.elements.last_mut()) {
                (["format", "ascii", _], _) => {}
                (["format", order @ ("binary_little_endian" | "binary_big_endian"), _], _) => {
                    header.is_big_endian = Some(order.contains("big"))
                }
                (&["element", name, count], _) => {
                    header.elements.push(Element { name, count: body.parse(count)?, properties: Vec::new() })
                }
                (&["property", kind, name], Some(last)) => {
                    last.properties.push(Property { name, scalar: scalar(kind, body)?, length: None })
                }
                (&["property", "list", length, kind, name], Some(last)) => {
                    last.properties.push(Property {
                        name,
                        scalar: scalar(kind, body)?,
                        length: Some(scalar(length, body)?),
                    });
                }
                (["end_header"], _) => return Ok(header),
                // Some programs sign their work without the word `comment`.
                ([first, ..], last)
                    if ["comment", "obj_info"].contains(first)
                        || last.is_none() && !["format", "element", "property"].contains(first) => {}
                _ => return Err(body.fault("this is no line of a PLY header")),
            }
        }
    }

    pub fn has_faces(&self) -> bool {
        self.elements.iter().any(|element| ["face", "tristrips"].contains(&element.name) && element.count > 0)
    }

    pub fn read_points(&self, element: &Element, body: &mut Body) -> Result<Vec<DVec3>, String> {
        let names =
            element.properties.iter().map(|property| if property.length.is_some() { "" } else { property.name });
        let (axes, mut points) = (coordinates(names)?, Vec::new());
        self.read_records(element, body, |record| {
            points.push(axes.map(|axis| record[axis][0]).into());
            Ok(())
        })?;
        Ok(points)
    }

    /// Calls `take` with each record: the numbers of each property, which are just one unless it is a list.
    pub fn read_records(
        &self,
        element: &Element,
        body: &mut Body,
        mut take: impl FnMut(&[Vec<f64>]) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut record = vec![Vec::new(); element.properties.len()];
        for index in (0..element.count).take_while(|_| !element.properties.is_empty()) {
            let mut words = if self.is_big_endian.is_none() { body.words()? } else { Vec::new() }.into_iter();
            let mut next = |scalar: Scalar| match self.is_big_endian {
                Some(is_big_endian) => Ok(scalar.decode(body.take(scalar.size())?, is_big_endian)),
                None => body.parse::<f64>(words.next().ok_or_else(|| body.fault("there are too few numbers"))?),
            };
            for (property, numbers) in element.properties.iter().zip(&mut record) {
                numbers.clear();
                for _ in 0..property.length.map_or(Ok(1.0), &mut next)? as usize {
                    numbers.push(next(property.scalar)?);
                }
            }
            if words.next().is_some() {
                return Err(body.fault("there are too many numbers"));
            }
            take(&record).map_err(|cause| format!("{:.40} {index}: {cause}", element.name))?;
        }
        Ok(())
    }
}
