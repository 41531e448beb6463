//! The little that is read of the engines' expressions: constants, and plain variables.
//!
//! Camunda 8 writes FEEL, after an `=`. The others write theirs within `${}` or `#{}`.

pub(super) fn is_an_expression(text: &str) -> bool {
    text.starts_with('=') || ["${", "#{", "{{", "<%"].iter().any(|opening| text.contains(opening))
}

/// The entries of a list. A comma within brackets or in FEEL parts none.
pub(super) fn items(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let parts = |character: char| {
        depth += i32::from("({[".contains(character)) - i32::from(")}]".contains(character));
        character == ',' && depth <= 0 && !list.trim_start().starts_with('=')
    };
    list.split(parts).map(str::trim).filter(|name| !name.is_empty()).collect()
}

fn body(expression: &str) -> Option<&str> {
    let braced = || expression.strip_prefix(['$', '#'])?.strip_prefix('{')?.strip_suffix('}');
    expression.strip_prefix('=').or_else(braced).map(str::trim)
}

/// The name of the variable, if the expression is nothing else.
pub(super) fn variable(expression: &str) -> Option<&str> {
    let is_part = |character: char| character.is_alphanumeric() || character == '_';
    body(expression).filter(|name| {
        name.starts_with(|first: char| !first.is_numeric())
            && name.chars().all(is_part)
            && *name != "null"
    })
}

/// Takes a string in quotes from the start of a text.
fn take_string(text: &mut &str) -> Option<String> {
    let mut characters = text.chars();
    let quote = characters.next().filter(|first| matches!(first, '"' | '\''))?;
    let mut string = String::new();
    loop {
        match characters.next()? {
            '\\' => string.push(characters.next().filter(|escaped| "\"'\\".contains(*escaped))?),
            character if character == quote => break,
            character => string.push(character),
        }
    }
    *text = characters.as_str().trim_start();
    Some(string)
}

/// What an expression is in every run.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Constant {
    Text(String),
    /// `null` counts as an empty one.
    List(Vec<String>),
}

pub(super) fn constant(expression: &str) -> Option<Constant> {
    let mut text = body(expression)?;
    if text == "null" {
        return Some(Constant::List(Vec::new()));
    }
    let Some(list) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
        return take_string(&mut text).filter(|_| text.is_empty()).map(Constant::Text);
    };
    text = list.trim();
    let mut strings = Vec::new();
    while !text.is_empty() {
        strings.push(take_string(&mut text)?);
        if !text.is_empty() {
            text = text.strip_prefix(',')?.trim_start();
        }
    }
    Some(Constant::List(strings))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_strings_and_lists_of_them_are_constant() {
        let text = |text: &str| Some(Constant::Text(text.into()));
        let list =
            |names: &[&str]| Some(Constant::List(names.iter().map(|&name| name.into()).collect()));
        assert_eq!(constant(r#"= "ana" "#), text("ana"));
        assert_eq!(constant(r"${'o\'neil'}"), text("o'neil"));
        assert_eq!(constant(r#"=[ "a, b" ,"c"]"#), list(&["a, b", "c"]));
        assert_eq!(constant("=[]"), list(&[]));
        for other in [
            "ana",
            "=ana",
            r#"="a" + b"#,
            r#"=["a", b]"#,
            r#"=["a"][1]"#,
            "${'a'}-${'b'}",
            r#"="a"#,
            "=",
        ] {
            assert_eq!(constant(other), None, "{other}");
        }
    }

    #[test]
    fn only_a_bare_name_is_a_variable() {
        assert_eq!(["${boss}", "#{ boss }", "= boss"].map(variable), [Some("boss"); 3]);
        assert_eq!(
            ["boss", "${a.b}", "${a}${b}", "=f(a)", "=1", "=null", "${}"].map(variable),
            [None; 7]
        );
    }
}
