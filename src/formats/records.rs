//! Numbers as bytes or words, for the formats whose header lists the fields of their records.

/// How a number is stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    Float(usize),
    Signed(usize),
    Unsigned(usize),
}

impl Scalar {
    pub fn size(self) -> usize {
        let (Self::Float(size) | Self::Signed(size) | Self::Unsigned(size)) = self;
        size
    }

    /// `bytes` has its size, which is from 1 to 8.
    pub fn decode(self, bytes: &[u8], is_big_endian: bool) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) };
        match self {
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(_) => f64::from_bits(bits),
            Self::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Unsigned(_) => bits as f64,
        }
    }
}

/// What is left of a file.
pub(super) struct Body<'a> {
    pub rest: &'a [u8],
    /// The number of the last line that was read.
    line: usize,
    line_end: u8,
}

impl<'a> Body<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let rest = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let first_end = rest.iter().position(|byte| b"\r\n".contains(byte));
        let is_old_mac = first_end.is_some_and(|end| rest[end] == b'\r' && rest.get(end + 1) != Some(&b'\n'));
        Self { rest, line: 0, line_end: if is_old_mac { b'\r' } else { b'\n' } }
    }

    /// The words of the next line that has any.
    pub fn words(&mut self) -> Result<Vec<&'a str>, String> {
        while !self.rest.is_empty() {
            let end = self.rest.iter().position(|&byte| byte == self.line_end).map_or(self.rest.len(), |end| end + 1);
            let words = self.take(end)?.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            let words: Vec<_> = words.map(|word| std::str::from_utf8(word).unwrap_or("?")).collect();
            self.line += 1;
            if !words.is_empty() {
                return Ok(words);
            }
        }
        Err(self.fault("the file ends too soon"))
    }

    pub fn take(&mut self, count: usize) -> Result<&'a [u8], String> {
        self.rest.split_off(..count).ok_or_else(|| "the file ends before all its records".into())
    }

    pub fn parse<T: std::str::FromStr>(&self, word: &str) -> Result<T, String> {
        word.parse().map_err(|_| self.fault(&format!("\"{word:.40}\" is not a number that fits there")))
    }

    pub fn fault(&self, cause: &str) -> String {
        format!("line {}: {cause}", self.line)
    }
}

/// Where x, y and z are among the names of some fields.
pub(super) fn coordinates<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Result<[usize; 3], String> {
    let find = |axis: &str| {
        names
            .clone()
            .position(|name| name.eq_ignore_ascii_case(axis))
            .ok_or_else(|| format!("the points have no {axis}"))
    };
    Ok([find("x")?, find("y")?, find("z")?])
}
