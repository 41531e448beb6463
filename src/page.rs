//! What all HTML pages share: the frame, and escaping. A page is one file that needs nothing else.

pub(crate) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// `body` is HTML, and the others are text.
pub(crate) fn framed(title: &str, heading: &str, body: &str) -> String {
    let (start, end) = include_str!("page.html")
        .split_once("<!-- body -->")
        .expect("the frame has a place for the body");
    format!(
        "{}<h1>{}</h1>\n{body}{end}",
        start.replace("<!-- title -->", &escaped(title)),
        escaped(heading)
    )
}
