//! Xacro: the macros, properties and Python expressions in which makers write their descriptions.
//!
//! The expander is the crate's own. Those at hand read the disk themselves, which an asset loader cannot
//! allow, set no limit on recursion, and lack the Python that makers' files use.
//!
//! `$(find p)` gives `package://p`, so a package is looked for only when a file in it is read.

mod budget;
mod macros;
mod python;
mod scope;
mod text;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::element::Element;
use super::packages::Finder;
use crate::formats::decode_text;
use budget::Budget;
use python::Value;
use scope::{Property, ScopeId, Scopes};

/// Whether there is anything to expand. Simulators' own elements may keep substitutions, which mean nothing here.
pub(super) fn is_in(root: &Element) -> bool {
    let is_read = |child: &&Element| {
        ["link", "joint", "group_state"].contains(&&*child.tag) || child.tag.ends_with("_collisions")
    };
    let substitutes =
        |element: &Element| element.attributes.iter().any(|(_, text)| text.contains("${") || text.contains("$("));
    root.descendants().any(|element| element.tag.starts_with("xacro:"))
        || root.children.iter().filter(is_read).flat_map(Element::descendants).any(substitutes)
}

/// The root with all xacro expanded, and those of `args` that it has no use for.
pub(super) fn expand(
    root: &Element,
    finder: &Finder,
    args: &BTreeMap<String, String>,
) -> Result<(Element, Vec<String>), String> {
    let (scopes, budget, used_args, included) = Default::default();
    let files = vec![finder.path.clone()];
    let mut expander = Expander { finder, args: args.clone(), used_args, scopes, budget, files, included };
    // The root's own attributes may use the arguments that it declares.
    let mut expanded = Element { tag: root.tag.clone(), line: root.line, ..Element::default() };
    let result = expander.expand_all(&root.children, ScopeId::GLOBAL, &mut expanded).and_then(|()| {
        expanded.attributes = expander.attributes(root, ScopeId::GLOBAL).map_err(|cause| fault(root, &cause))?;
        Ok(())
    });
    result.map_err(|fault| {
        let args: String = args.iter().map(|(name, value)| format!(" {name}:={value}")).collect();
        format!("{fault}. To try the official tool, run `xacro {}{args} -o expanded.xml`", finder.path.display())
    })?;
    let unused = args.keys().filter(|name| !expander.used_args.contains(*name)).cloned().collect();
    Ok((expanded.with_ancestors_named(), unused))
}

fn fault(element: &Element, cause: &str) -> String {
    element.fault(&format!("is xacro that cannot be expanded: {cause}"))
}

struct Expander<'a> {
    finder: &'a Finder<'a>,
    args: BTreeMap<String, String>,
    used_args: BTreeSet<String>,
    scopes: Scopes,
    budget: Budget,
    /// The file in hand, after those that included it.
    files: Vec<PathBuf>,
    included: FxHashMap<(PathBuf, String), (PathBuf, Rc<Element>)>,
}

/// What is left to do for an element, once its own attributes have been read.
enum Next {
    Nothing,
    /// Its children take its place.
    Content,
    /// It stays, as this element, with its children in it.
    Keep(Box<Element>),
    Insert(Rc<Element>),
    Include(PathBuf, Rc<Element>, ScopeId),
    Call(String),
}

impl Expander<'_> {
    /// Adds what `elements` come to as children of `output`. An error names its element.
    fn expand_all(&mut self, elements: &[Element], scope: ScopeId, output: &mut Element) -> Result<(), String> {
        for element in elements {
            let next = self.budget.enter().and_then(|()| self.read(element, scope, output));
            match next.map_err(|cause| fault(element, &cause))? {
                Next::Nothing => {}
                Next::Content => self.expand_content(element, scope, output)?,
                Next::Keep(mut kept) => {
                    self.expand_content(element, scope, &mut kept)?;
                    output.children.push(*kept);
                }
                Next::Insert(block) => self.expand_content(&block, scope, output)?,
                Next::Include(path, root, scope) => {
                    self.files.push(path);
                    self.expand_content(&root, scope, output)?;
                    self.files.pop();
                }
                Next::Call(name) => self.call(&name, element, scope, output)?,
            }
            self.budget.leave();
        }
        Ok(())
    }

    fn expand_content(&mut self, element: &Element, scope: ScopeId, output: &mut Element) -> Result<(), String> {
        // No reader takes text, but a file may stop itself there.
        if element.text.contains("xacro.fatal") {
            self.evaluate(&element.text, scope).map_err(|cause| fault(element, &cause))?;
        }
        self.expand_all(&element.children, scope, output)
    }

    /// It is not inlined, to keep the frames of the recursion small.
    #[inline(never)]
    fn read(&mut self, element: &Element, scope: ScopeId, output: &mut Element) -> Result<Next, String> {
        self.budget.spend(Budget::ELEMENT + element.text.len())?;
        let given = |key: &str| element.attribute(key).ok_or_else(|| format!("it has no {key}"));
        let Some(directive) = element.tag.strip_prefix("xacro:") else {
            return self.keep(element, element.tag.clone(), scope);
        };
        match directive {
            "property" => self.define_property(element, scope)?,
            "macro" => self.define_macro(element, scope)?,
            "arg" => {
                let name = self.text(given("name")?, scope)?;
                if let Some(default) = element.attribute("default").filter(|_| !self.args.contains_key(&name)) {
                    let default = self.text(default, scope)?;
                    self.args.insert(name.clone(), default);
                }
                self.used_args.insert(name);
            }
            "attribute" => {
                let (name, value) = (self.text(given("name")?, scope)?, self.text(given("value")?, scope)?);
                self.budget.spend(output.attributes.len())?;
                output.attributes.retain(|attribute| attribute.0 != name);
                output.attributes.push((name, value));
            }
            "if" | "unless" if self.condition(given("value")?, scope)? == (directive == "if") => {
                return Ok(Next::Content);
            }
            "if" | "unless" => {}
            "element" => {
                let tag = self.text(given("xacro:name")?, scope)?;
                return self.keep(element, tag, scope);
            }
            "insert_block" => {
                let name = self.text(given("name")?, scope)?;
                let block = self.scopes.find(scope, &mut self.budget, |scope| scope.blocks.get(&name).cloned())?;
                return block.map(|found| Next::Insert(found.1)).ok_or_else(|| format!("there is no block {name:?}"));
            }
            "include" => {
                let name = self.text(given("filename")?, scope)?;
                let is_optional =
                    element.attribute("optional").map_or(Ok(false), |text| self.condition(text, scope))?;
                if !is_optional
                    || name.contains('*')
                    || self.finder.read(&name, self.files.last().unwrap_or(&self.finder.path)).is_ok()
                {
                    return self.include(name, element.attribute("ns"), scope);
                }
                self.budget.spend(Budget::FILE)?;
            }
            "call" => return Ok(Next::Call(self.text(given("macro")?, scope)?)),
            name => return Ok(Next::Call(name.into())),
        }
        Ok(Next::Nothing)
    }

    fn keep(&mut self, element: &Element, tag: String, scope: ScopeId) -> Result<Next, String> {
        let (attributes, line, file) = (self.attributes(element, scope)?, element.line, element.file.clone());
        Ok(Next::Keep(Box::new(Element { tag, attributes, line, file, ..Element::default() })))
    }

    fn attributes(&mut self, element: &Element, scope: ScopeId) -> Result<Vec<(String, String)>, String> {
        let kept = element.attributes.iter().filter(|(key, _)| !key.starts_with("xacro:"));
        kept.map(|(key, text)| self.budget.spend(key.len()).and_then(|()| Ok((key.clone(), self.text(text, scope)?))))
            .collect()
    }

    fn condition(&mut self, text: &str, scope: ScopeId) -> Result<bool, String> {
        match self.evaluate(text, scope)? {
            Value::Text(word) => match word.trim() {
                "true" | "True" => Ok(true),
                "false" | "False" => Ok(false),
                word => word
                    .parse()
                    .map(|number: f64| number != 0.0)
                    .map_err(|_| format!("\"{word:.40}\" is neither true nor false")),
            },
            other => Ok(other.is_true()),
        }
    }

    fn define_property(&mut self, element: &Element, scope: ScopeId) -> Result<(), String> {
        let name = self.text(element.attribute("name").ok_or("it has no name")?, scope)?;
        let target = match element.attribute("scope") {
            Some("global") => ScopeId::GLOBAL,
            Some("parent") => self.scopes.outer(scope),
            _ => scope,
        };
        let mut flag = |key: &str| element.attribute(key).map(|text| self.condition(text, scope)).transpose();
        let is_lazy = flag("lazy_eval")? != Some(false) && matches!(element.attribute("scope"), None | Some("local"));
        if flag("remove")? == Some(true) {
            self.scopes.remove(scope, &name);
            return Ok(());
        }
        let is_defined =
            self.scopes.find(scope, &mut self.budget, |scope| scope.properties.get(&name).map(drop))?.is_some();
        let property = match (element.attribute("value"), element.attribute("default")) {
            (Some(_), Some(_)) => return Err("it has both a value and a default".into()),
            (None, Some(_)) if is_defined => return Ok(()),
            (Some(text), _) | (_, Some(text)) if is_lazy => {
                Property::Lazy(self.budget.spend(text.len()).map(|()| text.into())?)
            }
            (Some(text), _) | (_, Some(text)) => Property::Known(self.evaluate(text, scope)?.as_literal()),
            (None, None) => {
                let block = self.copy(element)?;
                self.scopes[target].blocks.insert(name, block);
                return Ok(());
            }
        };
        self.scopes[target].properties.insert(name, property);
        Ok(())
    }

    fn copy(&mut self, element: &Element) -> Result<Rc<Element>, String> {
        let size = |inner: &Element| {
            inner.text.len() + inner.attributes.iter().map(|(key, text)| key.len() + text.len()).sum::<usize>()
        };
        self.budget.spend(element.descendants().map(|inner| Budget::ELEMENT + size(inner)).sum())?;
        Ok(Rc::new(element.clone()))
    }

    fn include(&mut self, name: String, namespace: Option<&str>, scope: ScopeId) -> Result<Next, String> {
        if name.contains('*') {
            return Err("a pattern of file names is not supported; include each file".into());
        }
        let key = (self.files.last().cloned().unwrap_or_default(), name);
        let (path, root) = match self.included.get(&key) {
            Some(known) => known.clone(),
            None => {
                let (path, bytes) = self.read_file(&key.1)?;
                let root = Element::parse(&decode_text(&bytes), Some(path.display().to_string().into()));
                let root = Rc::new(root.map_err(|cause| format!("{}: {cause}", path.display()))?);
                self.included.entry(key).or_insert((path, root)).clone()
            }
        };
        let Some(namespace) = namespace else { return Ok(Next::Include(path, root, scope)) };
        let (namespace, inner) = (self.text(namespace, scope)?, self.scopes.add(scope, true));
        self.scopes[scope].properties.insert(namespace, Property::Known(Value::Namespace(inner)));
        Ok(Next::Include(path, root, inner))
    }

    fn read_file(&mut self, name: &str) -> Result<(PathBuf, Vec<u8>), String> {
        let from = self.files.last().unwrap_or(&self.finder.path);
        let (path, bytes) = self.finder.read(name, from).map_err(|cause| format!("it {cause}"))?;
        self.budget.spend(Budget::FILE + bytes.len())?;
        Ok((path, bytes))
    }
}
