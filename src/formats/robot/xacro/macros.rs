//! Defining and calling macros.

use std::rc::Rc;

use super::budget::Budget;
use super::python::{Host, Value};
use super::scope::{Property, ScopeId};
use super::{Expander, fault};
use crate::formats::robot::element::Element;

pub(super) struct Macro {
    parameters: Vec<Parameter>,
    body: Rc<Element>,
}

struct Parameter {
    /// `*name` takes an element, and `**name` what is in one.
    name: String,
    /// Whether it is `name:=^`, which takes the caller's property of that name.
    inherits: bool,
    default: Option<String>,
}

/// The words of a `params` attribute. Quotes, `${…}` and `$(…)` keep their spaces.
fn words(text: &str) -> Vec<String> {
    let (mut words, mut closer, mut last) = (vec![String::new()], None, ' ');
    for letter in text.chars() {
        closer = match (closer, last, letter) {
            (Some(closer), _, letter) => Some(closer).filter(|&closer| closer != letter),
            (None, _, '\'' | '"') => Some(letter),
            (None, '$', '{') => Some('}'),
            (None, '$', '(') => Some(')'),
            _ => None,
        };
        match words.last_mut() {
            Some(word) if closer.is_some() || !letter.is_whitespace() => word.push(letter),
            _ => words.push(String::new()),
        }
        last = letter;
    }
    // There may be spaces round `:=`.
    let mut joined: Vec<String> = Vec::new();
    for word in words.into_iter().filter(|word| !word.is_empty()) {
        match joined.last_mut() {
            Some(last) if word.starts_with([':', '=']) || last.ends_with('=') && !word.contains('=') => *last += &word,
            _ => joined.push(word),
        }
    }
    joined
}

impl Parameter {
    fn parse(word: &str) -> Self {
        let (name, default) = word.split_once('=').unwrap_or((word, ""));
        let inherited = default.strip_prefix("^|").or(default.strip_prefix('^'));
        let default = Some(inherited.unwrap_or(default).to_owned()).filter(|default| !default.is_empty());
        Self { name: name.trim_end_matches(':').into(), inherits: inherited.is_some(), default }
    }
}

impl Expander<'_> {
    pub(super) fn define_macro(&mut self, element: &Element, scope: ScopeId) -> Result<(), String> {
        let name = element.attribute("name").ok_or("it has no name")?;
        let parameters = words(element.attribute("params").unwrap_or_default());
        let parameters = parameters.iter().map(|word| Parameter::parse(word)).collect();
        let defined = Rc::new(Macro { parameters, body: self.copy(element)? });
        self.scopes[scope].macros.insert(name.trim_start_matches("xacro:").into(), defined);
        Ok(())
    }

    /// An error names its element.
    pub(super) fn call(
        &mut self,
        name: &str,
        call: &Element,
        scope: ScopeId,
        output: &mut Element,
    ) -> Result<(), String> {
        let (called, inner) = self.bind_values(name, call, scope).map_err(|cause| fault(call, &cause))?;
        let mut blocks = Box::default();
        self.expand_all(&call.children, scope, &mut blocks)?;
        self.bind_blocks(&called, blocks.children, inner).map_err(|cause| fault(call, &cause))?;
        self.expand_content(&called.body, inner, output)
    }

    /// The macro, and a new scope that has the values of its parameters.
    #[inline(never)]
    fn bind_values(&mut self, name: &str, call: &Element, scope: ScopeId) -> Result<(Rc<Macro>, ScopeId), String> {
        let (unknown, mut home) = (|| format!("there is no macro {name:?}"), scope);
        let (namespaces, last) = name.rsplit_once('.').unwrap_or(("", name));
        for namespace in namespaces.split_terminator('.') {
            let Some(Value::Namespace(inner)) = self.lookup(namespace, home)? else { return Err(unknown()) };
            home = inner;
        }
        let found = self.scopes.find(home, &mut self.budget, |scope| scope.macros.get(last).cloned())?;
        let (called, inner) = (found.ok_or_else(unknown)?.1, self.scopes.add(home, false));
        self.budget.spend(Budget::ELEMENT + called.parameters.len() * (Budget::VALUE + call.attributes.len()))?;

        let is_known = |key: &str| {
            let is_own = key.starts_with("xmlns") || key == "macro" && call.tag == "xacro:call";
            is_own || called.parameters.iter().any(|parameter| parameter.name == key)
        };
        if let Some((key, _)) = call.attributes.iter().find(|(key, _)| !is_known(key)) {
            return Err(format!("the macro has no parameter {key:?}"));
        }
        for Parameter { name, inherits, default } in called.parameters.iter().filter(|it| !it.name.starts_with('*')) {
            let inherited = if *inherits && call.attribute(name).is_none() { self.lookup(name, scope)? } else { None };
            let value = match (inherited, call.attribute(name).or(default.as_deref())) {
                (Some(value), _) => value,
                (None, Some(text)) => self.evaluate(text, scope)?,
                (None, None) => return Err(format!("it gives no value for the parameter {name:?}")),
            };
            self.budget.spend(name.len())?;
            self.scopes[inner].properties.insert(name.clone(), Property::Known(value.as_literal()));
        }
        Ok((called, inner))
    }

    #[inline(never)]
    fn bind_blocks(&mut self, called: &Macro, blocks: Vec<Element>, inner: ScopeId) -> Result<(), String> {
        let mut blocks = blocks.into_iter();
        for name in called.parameters.iter().map(|parameter| &parameter.name).filter(|name| name.starts_with('*')) {
            let block = blocks.next().ok_or_else(|| format!("it gives no block for {name:?}"))?;
            let block =
                if name.starts_with("**") { block } else { Element { children: vec![block], ..Element::default() } };
            self.budget.spend(name.len())?;
            self.scopes[inner].blocks.insert(name.trim_start_matches('*').into(), Rc::new(block));
        }
        blocks
            .next()
            .map_or(Ok(()), |block| Err(format!("the macro has no parameter for its block <{:.40}>", block.tag)))
    }
}
