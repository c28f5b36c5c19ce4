//! The grammar for editors keeps up with the language.

use serde_json::Value;

use crate::symbolic::Function;

fn rules() -> Value {
    let grammar: Value = serde_json::from_str(include_str!("../../../editors/scheme.tmLanguage.json")).unwrap();
    grammar["repository"].clone()
}

fn mentions(rule: &Value, word: &str) -> bool {
    let pattern = rule["match"].as_str().unwrap().replace("\\s", " ");
    pattern.split(|letter: char| !letter.is_alphanumeric() && letter != '_').any(|found| found == word)
}

#[test]
fn knows_every_function() {
    let rules = rules();
    for name in Function::names() {
        assert!(mentions(&rules["function"], name), "{name}");
    }
}

#[test]
fn knows_every_keyword() {
    let rules = rules();
    let definitions = include_str!("../../../grammar/scheme.pest").lines().filter(|line| line.starts_with("kw_"));
    let keywords: Vec<_> = definitions.filter_map(|line| line.split('"').nth(1)).collect();
    assert!(keywords.contains(&"grid"));
    for keyword in keywords {
        assert!(rules.as_object().unwrap().values().any(|rule| mentions(rule, keyword)), "{keyword}");
    }
}
