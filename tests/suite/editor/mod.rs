//! `orcheck lsp`, driven over its standard input as an editor drives it.

mod checks;
mod client;
mod half_typed;
mod marks;
mod names;
mod protocol;

/// Before most names stands text of which bytes, characters and UTF-16 units all differ in number.
const SHOP: &str = r#"param délai = 3
network { delays = [1, 2] }

-- Keeps the stock, in `pièces`.
site Café {
  val {- 😀 -} stock = Ref(1)
  def {- 😀 -} réserve(größe) = "☕😀" >> stock := stock? - größe >> "prêt"
  def count() = stock?
}
node Client { "😀" >> Let(Café.réserve(1) | Rwait(délai) >> "trop tard") }

prop épuisé = "😀" >> Café.stock? = 0
check servi: {- 😀 -} <> published("prêt")
check vendu: {- 😀 -} <> épuisé with délai = 9
"#;
