//! Python's values.

use std::cell::RefCell;
use std::fmt::{self, Display};
use std::rc::Rc;

use crate::formats::robot::xacro::budget::Budget;
use crate::formats::robot::xacro::scope::ScopeId;

/// The most levels of lists and dicts in one value.
const MAX_NESTING: usize = 80;

#[derive(Clone, Debug)]
pub(in crate::formats::robot::xacro) enum Value {
    None,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Rc<str>),
    /// A tuple too. Xacro's loops `pop` a list that they share. Nothing adds to one, so none holds itself.
    List(Rc<RefCell<Vec<Value>>>),
    Dict(Rc<[(Value, Value)]>),
    Function(Rc<str>),
    /// `math`, `python` or `xacro`, which all hold the same functions.
    Module,
    Namespace(ScopeId),
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<Vec<Value>> for Value {
    fn from(items: Vec<Value>) -> Self {
        Self::List(Rc::new(RefCell::new(items)))
    }
}

impl Value {
    /// What xacro stores for a property: a text that reads as a number or as true or false becomes that.
    pub fn as_literal(&self) -> Self {
        let Self::Text(text) = self else { return self.clone() };
        if let Some(quoted) = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
            return quoted.into();
        }
        match &**text {
            "true" | "True" => Self::Bool(true),
            "false" | "False" => Self::Bool(false),
            _ => text
                .trim()
                .parse()
                .map(Self::Int)
                .or_else(|_| text.trim().parse().map(Self::Float))
                .unwrap_or(self.clone()),
        }
    }

    pub fn is_true(&self) -> bool {
        match self {
            Self::None => false,
            Self::Text(text) => !text.is_empty(),
            Self::List(items) => !items.borrow().is_empty(),
            Self::Dict(entries) => !entries.is_empty(),
            other => other.as_number() != Some(0.0),
        }
    }

    pub(super) fn as_int(&self) -> Option<i64> {
        match *self {
            Self::Bool(flag) => Some(flag.into()),
            Self::Int(number) => Some(number),
            _ => None,
        }
    }

    pub(super) fn as_number(&self) -> Option<f64> {
        if let Self::Float(number) = *self { Some(number) } else { self.as_int().map(|number| number as f64) }
    }

    pub fn number(&self) -> Result<f64, String> {
        self.as_number().ok_or_else(|| format!("{} is not a number", self.brief()))
    }

    pub(super) fn int(&self) -> Result<i64, String> {
        self.as_int().ok_or_else(|| format!("{} is not a whole number", self.brief()))
    }

    /// What a loop over it gives.
    pub(super) fn items(&self) -> Result<Vec<Self>, String> {
        match self {
            Self::Text(text) => Ok(text.chars().map(|letter| letter.to_string().into()).collect()),
            Self::List(items) => Ok(items.borrow().clone()),
            Self::Dict(entries) => Ok(entries.iter().map(|entry| entry.0.clone()).collect()),
            _ => Err(format!("{} has no items", self.brief())),
        }
    }

    /// The value under a key, if it is a dict.
    pub(super) fn get(&self, key: &Self) -> Option<Self> {
        let Self::Dict(entries) = self else { return None };
        entries.iter().find(|entry| entry.0 == *key).map(|entry| entry.1.clone())
    }

    /// Spends its size, and refuses it if it is nested too deep.
    pub(super) fn pay(&self, budget: &mut Budget, depth: usize) -> Result<(), String> {
        budget.spend(if let Self::Text(text) = self { Budget::VALUE + text.len() } else { Budget::VALUE })?;
        let mut pay = |inner: &Self| inner.pay(budget, depth + 1);
        match self {
            _ if depth > MAX_NESTING => Err(format!("lists are nested more than {MAX_NESTING} deep")),
            Self::List(items) => items.borrow().iter().try_for_each(pay),
            Self::Dict(entries) => entries.iter().try_for_each(|(key, value)| pay(key).and_then(|()| pay(value))),
            _ => Ok(()),
        }
    }

    /// As Python's `repr`.
    fn quoted(&self) -> String {
        if let Self::Text(text) = self { format!("'{text}'") } else { self.to_string() }
    }

    /// For a message.
    pub(super) fn brief(&self) -> String {
        format!("{:.40}", self.quoted())
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::None, Self::None) => true,
            (Self::Text(a), Self::Text(b)) | (Self::Function(a), Self::Function(b)) => a == b,
            (Self::List(a), Self::List(b)) => a == b,
            (Self::Dict(a), Self::Dict(b)) => a == b,
            _ => self.as_number().is_some_and(|number| other.as_number() == Some(number)),
        }
    }
}

/// As Python's `str`.
impl Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::None => write!(out, "None"),
            Self::Bool(flag) => write!(out, "{}", if *flag { "True" } else { "False" }),
            Self::Int(number) => write!(out, "{number}"),
            Self::Float(number) => write!(out, "{number:?}"),
            Self::Text(text) => write!(out, "{text}"),
            Self::List(items) => {
                write!(out, "[{}]", items.borrow().iter().map(Self::quoted).collect::<Vec<_>>().join(", "))
            }
            Self::Dict(entries) => {
                let entries = entries.iter().map(|(key, value)| format!("{}: {}", key.quoted(), value.quoted()));
                write!(out, "{{{}}}", entries.collect::<Vec<_>>().join(", "))
            }
            Self::Function(name) => write!(out, "<function {name}>"),
            Self::Module | Self::Namespace(_) => write!(out, "<namespace>"),
        }
    }
}
