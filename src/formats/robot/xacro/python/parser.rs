//! From the text of an expression to its tree, by precedence climbing.

use super::value::Value;

/// The most tokens of one expression, which bounds the depth of its tree.
const MAX_TOKENS: usize = 2000;
/// The most levels of brackets and of operators that bind to the right.
const MAX_NESTING: usize = 40;

/// Those of two letters come first.
const SYMBOLS: [&str; 21] =
    ["**", "//", "==", "!=", "<=", ">=", "<", ">", "+", "-", "*", "/", "%", "(", ")", "[", "]", ",", ":", ".", "="];
/// The operators between two values, from the loosest to the tightest. `not` and the signs have a level each.
const LEVELS: [&[&str]; 8] = [
    &["or"],
    &["and"],
    &[],
    &["==", "!=", "<=", ">=", "<", ">", "in", "not", "is"],
    &["+", "-"],
    &["*", "/", "//", "%"],
    &[],
    &["**"],
];
const NOT: usize = 2;
const COMPARISON: usize = 3;
const SIGN: usize = 6;

pub(super) enum Expression {
    Constant(Value),
    Name(String),
    List(Vec<Self>),
    Not(Box<Self>),
    /// `first if second else third`.
    Choice(Box<[Self; 3]>),
    Binary(&'static str, Box<[Self; 2]>),
    /// The first value, and each comparison with the next: its operator, whether it has a `not`, and that value.
    Comparisons(Box<Self>, Vec<(&'static str, bool, Self)>),
    Member(Box<Self>, String),
    /// The subject, and then an index, or the two or three parts of a slice.
    Index(Vec<Self>),
    /// An argument may have a name.
    Call(Box<Self>, Vec<(Option<String>, Self)>),
    /// `[first for names in second if third]`.
    Comprehension(Vec<String>, Box<[Self; 3]>),
}

enum Token<'a> {
    Constant(Value),
    /// A name, a keyword or a symbol.
    Word(&'a str),
}

fn is_name(word: &str) -> bool {
    word.starts_with(|letter: char| letter.is_alphabetic() || letter == '_')
}

/// The first token of a text that does not start with a space, and its length.
fn token(text: &str) -> Result<(Token<'_>, usize), String> {
    if let Some(quote) = text.chars().next().filter(|letter| "'\"".contains(*letter)) {
        let length = text[1..].find(quote).ok_or("a quote is not closed")?;
        let content = text[1..=length].replace("\\n", "\n").replace("\\t", "\t");
        return Ok((Token::Constant(content.into()), length + 2));
    } else if is_name(text) {
        let length = text.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(text.len());
        return Ok((Token::Word(&text[..length]), length));
    } else if text.strip_prefix('.').unwrap_or(text).starts_with(|letter: char| letter.is_ascii_digit()) {
        let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
        let whole = digits(0);
        let mut length = if text[whole..].starts_with('.') { digits(whole + 1) } else { whole };
        if let Some(exponent) = text[length..].strip_prefix(['e', 'E']) {
            let start = length + 1 + usize::from(exponent.starts_with(['+', '-']));
            length = if digits(start) > start { digits(start) } else { length };
        }
        return Ok((Token::Constant(Value::from(&text[..length]).as_literal()), length));
    }
    let symbol = SYMBOLS.into_iter().find(|symbol| text.starts_with(symbol));
    symbol.map(|symbol| (Token::Word(symbol), symbol.len())).ok_or_else(|| format!("\"{text:.20}\" is not supported"))
}

pub(super) fn parse(text: &str) -> Result<Expression, String> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while !rest.is_empty() {
        let (token, length) = token(rest)?;
        tokens.push(token);
        rest = rest[length..].trim_start();
        if tokens.len() > MAX_TOKENS {
            return Err(format!("an expression has more than {MAX_TOKENS} parts"));
        }
    }
    let mut parser = Parser { tokens: &tokens, depth: 0 };
    let expression = parser.sequence(None)?;
    if parser.tokens.is_empty() { Ok(expression) } else { Err(parser.unexpected()) }
}

struct Parser<'a> {
    tokens: &'a [Token<'a>],
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<&'a str> {
        if let Some(Token::Word(word)) = self.tokens.first() { Some(word) } else { None }
    }

    fn take(&mut self, word: &str) -> bool {
        let is_there = self.peek() == Some(word);
        self.tokens = &self.tokens[usize::from(is_there)..];
        is_there
    }

    fn expect(&mut self, word: &str) -> Result<(), String> {
        if self.take(word) { Ok(()) } else { Err(self.unexpected()) }
    }

    fn unexpected(&self) -> String {
        match self.tokens.first() {
            Some(Token::Word(word)) => format!("`{word:.40}` is out of place, or Python that is not supported"),
            Some(Token::Constant(value)) => {
                format!("{} is out of place, or Python that is not supported", value.brief())
            }
            None => "the expression ends too soon".into(),
        }
    }

    fn name(&mut self) -> Result<String, String> {
        let name = self.peek().filter(|word| is_name(word)).ok_or_else(|| self.unexpected())?;
        self.expect(name).map(|()| name.into())
    }

    /// Expressions with commas between them, up to `closer`. One that has no comma and no `[…]` is no list.
    fn sequence(&mut self, closer: Option<&str>) -> Result<Expression, String> {
        let (mut items, mut is_list) = (Vec::new(), closer == Some("]"));
        while !closer.is_some_and(|closer| self.take(closer)) {
            let item = self.expression()?;
            if let Some(closer) = closer.filter(|_| items.is_empty() && self.peek() == Some("for")) {
                return self.comprehension(item).and_then(|all| self.expect(closer).map(|()| all));
            }
            items.push(item);
            if !self.take(",") {
                closer.map_or(Ok(()), |closer| self.expect(closer))?;
                break;
            }
            is_list = true;
        }
        Ok(if items.len() == 1 && !is_list { items.remove(0) } else { Expression::List(items) })
    }

    /// A whole expression, with any `if … else`.
    fn expression(&mut self) -> Result<Expression, String> {
        let mut parts = vec![self.climb(0)?];
        while self.take("if") {
            parts.push(self.climb(0)?);
            self.expect("else")?;
            parts.push(self.climb(0)?);
        }
        let mut result = parts.pop().ok_or("there is no expression")?;
        while let (Some(condition), Some(first)) = (parts.pop(), parts.pop()) {
            result = Expression::Choice(Box::new([first, condition, result]));
        }
        Ok(result)
    }

    /// `result`, for each item if a `for` follows.
    fn comprehension(&mut self, result: Expression) -> Result<Expression, String> {
        if !self.take("for") {
            return Ok(result);
        }
        let mut names = vec![self.name()?];
        while self.take(",") {
            names.push(self.name()?);
        }
        self.expect("in")?;
        let source = self.climb(0)?;
        let condition = if self.take("if") { self.climb(0)? } else { Expression::Constant(Value::Bool(true)) };
        Ok(Expression::Comprehension(names, Box::new([result, source, condition])))
    }

    /// An expression whose operators are of `least` level or tighter.
    fn climb(&mut self, least: usize) -> Result<Expression, String> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(format!("an expression is nested more than {MAX_NESTING} deep"));
        }
        let binary = |operator, left, right| Expression::Binary(operator, Box::new([left, right]));
        let mut left = if self.take("not") {
            Expression::Not(Box::new(self.climb(NOT)?))
        } else if let Some(sign) = ["-", "+"].into_iter().find(|sign| self.take(sign)) {
            binary("*", Expression::Constant(Value::Int(if sign == "-" { -1 } else { 1 })), self.climb(SIGN)?)
        } else {
            self.primary()?
        };
        while let Some((level, operator)) = self.operator(least..LEVELS.len()) {
            left = match level {
                COMPARISON => self.comparisons(left, operator)?,
                _ => binary(operator, left, self.climb(if operator == "**" { SIGN } else { level + 1 })?),
            };
        }
        self.depth -= 1;
        Ok(left)
    }

    /// A chain such as `a < b <= c`, from after its first operator.
    fn comparisons(&mut self, first: Expression, operator: &'static str) -> Result<Expression, String> {
        let (mut chain, mut next) = (Vec::new(), Some(operator));
        while let Some(operator) = next {
            let (operator, is_negated) = match operator {
                "not" => self.expect("in").map(|()| ("in", true))?,
                _ => (operator, operator == "is" && self.take("not")),
            };
            chain.push((operator, is_negated, self.climb(COMPARISON + 1)?));
            next = self.operator(COMPARISON..COMPARISON + 1).map(|found| found.1);
        }
        Ok(Expression::Comparisons(Box::new(first), chain))
    }

    /// Takes an operator of one of these levels, if one is next.
    fn operator(&mut self, levels: std::ops::Range<usize>) -> Option<(usize, &'static str)> {
        let all = levels.map(|level| (level, LEVELS[level]));
        all.flat_map(|(level, operators)| operators.iter().map(move |&operator| (level, operator)))
            .find(|found| self.take(found.1))
    }

    /// A value, with the members, indices and calls that follow it.
    fn primary(&mut self) -> Result<Expression, String> {
        let mut result = if let Some((Token::Constant(value), rest)) = self.tokens.split_first() {
            self.tokens = rest;
            Expression::Constant(value.clone())
        } else if self.take("(") {
            self.sequence(Some(")"))?
        } else if self.take("[") {
            self.sequence(Some("]"))?
        } else {
            Expression::Name(self.name()?)
        };
        loop {
            result = if self.take(".") {
                Expression::Member(Box::new(result), self.name()?)
            } else if self.take("[") {
                self.index(result)?
            } else if self.take("(") {
                Expression::Call(Box::new(result), self.arguments()?)
            } else {
                return Ok(result);
            };
        }
    }

    fn index(&mut self, subject: Expression) -> Result<Expression, String> {
        let mut parts = vec![subject];
        loop {
            let is_left_out = matches!(self.peek(), Some(":" | "]"));
            parts.push(if is_left_out { Expression::Constant(Value::None) } else { self.expression()? });
            if !self.take(":") {
                return self.expect("]").map(|()| Expression::Index(parts));
            }
        }
    }

    fn arguments(&mut self) -> Result<Vec<(Option<String>, Expression)>, String> {
        let mut arguments = Vec::new();
        while !self.take(")") {
            let is_named = matches!(self.tokens, [_, Token::Word("="), ..]);
            let name =
                if is_named { Some(self.name().and_then(|name| self.expect("=").map(|()| name))?) } else { None };
            arguments.push((name, self.expression().and_then(|first| self.comprehension(first))?));
            if !self.take(",") {
                self.expect(")")?;
                break;
            }
        }
        Ok(arguments)
    }
}
