//! `schemec list` and `schemec new`.

use super::Stop;
use super::arguments::{ListOptions, NewOptions};
use super::console::Console;
use super::summary::Lines;
use crate::Error;
use crate::model::method::library_methods;
use crate::model::{SCHEMES, shipped};
use crate::syntax::tree::StatementKind;
use crate::syntax::{Sources, closest};
use std::io::Write;

const TEMPLATE: &str = include_str!("template.scheme");

#[derive(serde::Serialize)]
struct Entry {
    name: String,
    /// With its parameters, if it is a method that has any.
    signature: String,
    description: String,
    #[serde(skip)]
    text: String,
}

#[derive(serde::Serialize)]
struct Catalogue {
    methods: Vec<Entry>,
    schemes: Vec<Entry>,
}

pub fn list(options: &ListOptions, console: &Console) -> Result<(), Stop> {
    let schemes = SCHEMES.iter().map(|file| Entry {
        name: file.name.into(),
        signature: file.name.into(),
        description: comment(file.text.lines().next()),
        text: file.text.into(),
    });
    let catalogue = Catalogue { methods: methods(), schemes: schemes.collect() };
    let entries = || catalogue.methods.iter().chain(&catalogue.schemes);
    if let Some(name) = &options.name {
        let file_name = shipped(name).map_or(name.as_str(), |file| file.name);
        return match entries().find(|entry| entry.name == *name || entry.name == file_name) {
            Some(entry) if options.json => {
                console.print_json(&serde_json::json!({ "name": entry.name, "text": entry.text }))
            }
            Some(entry) => console.print(&entry.text),
            None => {
                let near =
                    closest(name, entries().map(|entry| &entry.name)).map(|near| format!("did you mean `{near}`?"));
                Err(Error::plain(
                    format!("nothing shipped is called `{name}`"),
                    near.unwrap_or("`schemec list` shows what is".into()),
                )
                .into())
            }
        };
    }
    if options.json {
        return console.print_json(&catalogue);
    }
    let table = |entries: &[Entry]| {
        let mut lines = Lines::default();
        entries.iter().for_each(|entry| lines.add(format!("  {}", entry.signature), &entry.description));
        lines
    };
    let (methods, schemes) = (table(&catalogue.methods), table(&catalogue.schemes));
    console.print(&format!("Methods\n{methods}\nSchemes\n{schemes}\n`schemec list NAME` prints one, and `schemec run NAME` runs a scheme.\n"))
}

fn comment(line: Option<&str>) -> String {
    line.and_then(|line| line.strip_prefix('#')).unwrap_or("").trim().into()
}

/// Each is described by the comment line above it.
fn methods() -> Vec<Entry> {
    let mut sources = Sources::default();
    let statements = library_methods(&mut sources, |_| true);
    let entry = |statement: &crate::syntax::tree::Statement| {
        let (name, parameters) = match &statement.kind {
            StatementKind::Method(method) => (&method.name, &method.parameters),
            StatementKind::Transform(transform) => (&transform.name, &Vec::new()),
            _ => return None,
        };
        let parameters: Vec<&str> = parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
        let signature =
            if parameters.is_empty() { name.text.clone() } else { format!("{}({})", name.text, parameters.join(", ")) };
        let above = sources.text(statement.span.file)[..statement.span.start].lines().next_back();
        let text = format!("{}\n{}\n", above.unwrap_or(""), sources.snippet(statement.span));
        // The key of a citation means nothing outside its file.
        let description = comment(above).split(" [").next().map(|text| format!("{}.", text.trim_end_matches('.')))?;
        Some(Entry { name: name.text.clone(), signature, description, text })
    };
    statements.iter().filter_map(entry).collect()
}

pub fn new(options: &NewOptions, console: &Console) -> Result<(), Stop> {
    let Some(path) = &options.file else { return console.print(TEMPLATE) };
    let written = std::fs::File::create_new(path).and_then(|mut file| file.write_all(TEMPLATE.as_bytes()));
    written.map_err(|reason| {
        Error::plain(format!("cannot create `{}`: {reason}", path.display()), "name a new file in a folder that exists")
    })?;
    console.tell(&format!("wrote {0}; try `schemec run {0}`\n", path.display()));
    Ok(())
}
